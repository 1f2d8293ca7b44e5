"""Byte-level device emulators. None shares code with its driver, so the two cannot share a mistake."""
