"""The emg command, the safety supervisor, and the launch and parameter files."""
