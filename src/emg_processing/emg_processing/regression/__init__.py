"""Estimating a joint angle, or any other number, from EMG."""
