"""One module for each file format. Private: use `read_recording`."""
