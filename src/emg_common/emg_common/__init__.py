"""What the emg-rehab packages share: frames, settings, files, the safety gate and node plumbing."""

__version__ = "0.1.0"
