"""The demo: what it prepares for each scenario, what it shows, and its summary."""
