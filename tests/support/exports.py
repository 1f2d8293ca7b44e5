"""One small signal, as each program would export it. EMG is in mV here."""

import json

import ezc3d
import h5py
import numpy as np
import openpyxl
from edfio import Edf, EdfSignal
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

RATE_HZ = 1000.0
EMG = np.random.default_rng(0).normal(0, 0.1, (60, 2)).round(4)
TIMES = np.arange(len(EMG)) / RATE_HZ
LABELS = ["rest"] * 20 + [""] * 10 + ["flexión"] * 30


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def plain(separator=",", times=TIMES, time="time_s"):
    rows = [[t, *row, label] for t, row, label in zip(times, EMG, LABELS, strict=True)]
    return lines([[time, "tibialis [mV]", "sóleo [mV]", "movement"], *rows], separator)


def biometrics():
    about = [("RF", 60, "mV"), ("BF", 60, "mV"), ("FX", 3, "deg")]
    head = [f"Channel {i}: '{n}', {k} values, engineering units: {u}, no filters" for i, (n, k, u) in enumerate(about)]
    head[-1] += ", extrapolated from 50 to 1000 samples per second."
    body = lines([[*row, 90] for row in EMG], "\t")
    return "File Name: a.log\n" + "\n".join(head) + "\n\n" + body + "\t\t90\n\t\t9V\n\t\t\n"


def emgworks(labels=True):
    names = ["Soleus: EMG 1", "Tibialis: EMG 2", "Tibialis: ACC.Y 2"]
    about = zip(names, ("1.000000e+003", "1.000000e+003", "1.481481e+002"), (60, 60, 9), ("V", "V", "g"), strict=True)
    block = "Label: {} Sampling frequency: {} Number of points: {} X start: 0.000000e+000 Unit: {} Domain Unit: s\n"
    head = "".join(block.format(*entry) for entry in about) * labels
    slow = [[round(i * 0.00675, 6), 1] if i < 9 else ["", ""] for i in range(60)]
    rows = [[t, a / 1e3, t, b / 1e3, *acc] for t, (a, b), acc in zip(TIMES, EMG, slow, strict=True)]
    return head + lines([[cell for name in names for cell in ("X[s]", f'"{name}"')], *rows])


def discover():
    head = [
        ["Application:", "Trigno Discover (2.0.1.3)"],
        ["Date/Time:", "1/2/2025 1:00:00 PM"],
        ["Collection Length (seconds):", 0.06],
        ["Soleus (123)", "", "Tibialis (124)", ""],
        ["sensor mode: 40", "", "sensor mode: 40", ""],
        ["EMG 1 Time Series (s)", "EMG 1 (mV)"] * 2,
        ["", "1000 Hz"] * 2,
        ["", "0.001 s"] * 2,
    ]
    return lines([*head, *([t, a, t, b] for t, (a, b) in zip(TIMES, EMG, strict=True))], ", ")


def openbci(header="", lost=()):
    top = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 1000.0 Hz\n%First Column = SampleIndex\n" + header
    rows = [[(i + 230) % 256, *(row * 1e3).round(1), *[0] * 6, 0, 0, 1, "12:00:53.329"] for i, row in enumerate(EMG)]
    return top + lines([row for i, row in enumerate(rows) if i not in lost], ", ")


def brainflow():
    rows = [[i, *(row * 1e3).round(1), *[0] * 6, 0, 0, 1, *[0] * 10, 1.7e9 + i / 250, 0] for i, row in enumerate(EMG)]
    rows[5][-1] = 7
    return lines(rows, "\t")


def opensignals():
    device = {"sensor": ["EMG", "EMG"], "column": ["nSeq", "DI", "CH1", "CH2"], "label": ["CH1", "CH2"], "position": 0}
    device |= {"device": "biosignalsplux", "sampling rate": 1000, "resolution": [16, 16]}
    rows = [[i, 0, *np.rint((row / 3 + 0.5) * 2**16).astype(int)] for i, row in enumerate(EMG)]
    return f"# OpenSignals Text File Format\n# {json.dumps({'00:07': device})}\n# EndOfHeader\n" + lines(rows, "\t")


def lvm():
    top = "LabVIEW Measurement\t\nSeparator\tTab\nMulti_Headings\tYes\nX_Columns\tNo\n***End_of_Header***\t\n"
    head = (
        "\t\nChannels\t2\t\nY_Unit_Label\tmV\tmV\nDelta_X\t0,001\t0,001\n***End_of_Header***\nX_Value\ta\tb\tComment\n"
    )
    return top + "".join(
        head + lines([["", *row] for row in part], "\t").replace(".", ",") for part in np.split(EMG, 2)
    )


def jump_workbook_rows(emg, acceleration_g, emg_hz=2000.0, slow_hz=8 / 0.027, padding=40):
    """Six muscles with these signals, between runs of zeros."""

    def pair(values, rate_hz, length):
        values = np.pad(values, round(padding * rate_hz / emg_hz))
        return [np.pad(v, (0, length - len(v))) for v in ((np.arange(len(values)) / rate_hz).round(6), values)]

    length = len(emg) + 2 * padding
    muscle = pair(emg, emg_hz, length) + [c for axis in acceleration_g.T for c in pair(axis, slow_hz, length)]
    return np.column_stack(muscle * 6).tolist()


TEXT_EXPORTS = {
    "table": plain,
    "Biometrics DataLog": biometrics,
    "Delsys EMGworks": emgworks,
    "Trigno Discover": discover,
    "OpenBCI GUI": openbci,
    "BrainFlow": brainflow,
    "OpenSignals": opensignals,
    "LabVIEW LVM": lvm,
}


def tdms(path):
    about = {"wf_increment": 0.001, "unit_string": "mV"}
    with TdmsWriter(path) as writer:
        for part in np.split(EMG, 2):
            writer.write_segment([ChannelObject("trial", f"m{i}", part[:, i].copy(), about) for i in range(2)])


def c3d(path):
    """With a force plate that is wired in volts."""
    file = ezc3d.c3d()
    file["parameters"]["POINT"]["RATE"]["value"] = [100]
    file["parameters"]["POINT"]["LABELS"]["value"] = ["heel"]
    file["data"]["points"] = np.ones((4, 1, 6))
    file["parameters"]["ANALOG"]["RATE"]["value"] = [1000]
    file["parameters"]["ANALOG"]["LABELS"]["value"] = ["soleus", "a2", *(f"in{i}" for i in range(6))]
    file["parameters"]["ANALOG"]["UNITS"]["value"] = ["mV", "mV", *["V"] * 6]
    file["data"]["analogs"] = np.c_[EMG, np.ones((60, 6))].T[np.newaxis]
    file.add_parameter("FORCE_PLATFORM", "CHANNEL", list(range(3, 9)))
    file.write(str(path))


def matlab(path):
    savemat(path, {"trial": {"x": EMG.T, "Fs": 1000, "unit": "mV", "names": np.array(["a", "b"], object)}}, False)


def matlab_73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value, kind in (("x", EMG.T, "double"), ("fs", [[1e3]], "double"), ("unit", [[109], [86]], "char")):
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def edf(path):
    Edf([EdfSignal(x, RATE_HZ, label="m", physical_dimension="mV") for x in EMG.T], data_record_duration=0.02).write(
        path
    )


def workbook(path):
    book = openpyxl.Workbook()
    for row in [["time_s", "a [mV]", "b [mV]"], *np.c_[TIMES, EMG].tolist()]:
        book.active.append(row)
    book.save(path)


BINARY_EXPORTS = {"c3d": c3d, "edf": edf, "h5": matlab_73, "mat": matlab, "tdms": tdms, "xlsx": workbook}
"""Each writes a file with this extension."""
