"""A simulated patient and byte-level device emulators."""
