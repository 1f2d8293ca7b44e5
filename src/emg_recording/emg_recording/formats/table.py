"""The plain table: time_s, then one column a channel with its unit in brackets. Text columns hold labels."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from emg_common.errors import InputError
from emg_recording.recording import Channel, Kind, Recording, Stream, spans_from

_VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6}


def read(path: Path) -> Recording:
    table = pd.read_csv(path)
    if "time_s" not in table or len(table) < 2:
        raise InputError(f"{path}: expected a time_s column and at least two rows")
    times = table.pop("time_s").to_numpy(float)
    rate_hz = round((len(times) - 1) / (times[-1] - times[0]), 4)
    channels, columns, labels = [], [], {}
    for heading in table:
        if match := re.fullmatch(r"(.*?) *\[(V|mV|uV|counts)\]", heading):
            channels.append(Channel(match[1], "V" if match[2] in _VOLTS else match[2]))
            columns.append(table[heading].to_numpy(float) * _VOLTS.get(match[2], 1.0))
        else:
            labels[heading] = spans_from(table[heading].fillna("").to_numpy(str), rate_hz, times[0])
    samples = np.column_stack(columns).astype(np.float32)
    return Recording((Stream(Kind.EMG, rate_hz, tuple(channels), samples, times[0]),), labels)
