"""Offline analysis: time-frequency methods, jumps, progress and reports."""
