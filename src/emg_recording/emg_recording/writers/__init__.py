"""One module for each format that can be written. Private: use `write_recording`."""
