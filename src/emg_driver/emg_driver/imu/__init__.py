"""Inertial sensors: their samples, their orientation, and that of one limb segment to another."""
