"""Recordings: file readers and writers, bags and the study store."""

from emg_recording.reading import read_recording
from emg_recording.recording import Channel, Kind, Recording, Span, Stream

__all__ = ["Channel", "Kind", "Recording", "Span", "Stream", "read_recording"]
