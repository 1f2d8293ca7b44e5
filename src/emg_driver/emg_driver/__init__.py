"""Drivers for EMG amplifiers and IMUs, and orientation fusion."""
