"""Contralateral FES: calibration, control, stimulation limits and the RehaStim 2 link."""
