"""Measurements, each beside a peer or a floor from the same run. `make bench` runs them."""
