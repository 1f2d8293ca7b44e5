"""The checks of `emg doctor`."""
