from dataclasses import replace

import numpy as np
import pytest

from emg_common.frames import Frame
from emg_processing.quality import QualityMonitor, QualitySettings

NAMES = ("good", "flat", "railed", "off", "hum", "knocked", "working", "nan")


def verdicts(samples, rate_hz, skipped=()):
    monitor, length = QualityMonitor(QualitySettings(), rate_hz), round(0.02 * rate_hz)
    layout = Frame(samples, rate_hz, NAMES, full_scale=(0.1875,) * 8, lead_off=tuple(name == "off" for name in NAMES))
    starts = (at for at in range(0, len(samples), length) if at // length not in skipped)
    found = (monitor.process(replace(layout, samples=samples[at : at + length], first_index=at)) for at in starts)
    return [dict(zip(NAMES, each, strict=True)) for each in found if each]


@pytest.mark.parametrize(("rate_hz", "mains_hz"), [(250.0, 50), (2000.0, 60), (1259.26, 50)])
def test_each_fault_is_found_on_its_own_channel_only(rate_hz, mains_hz):
    times_s = np.arange(round(3.2 * rate_hz)) / rate_hz
    band_share = (min(450, rate_hz / 2) - 20) / (rate_hz / 2)
    x = np.random.default_rng(0).normal(0, 5e-6 / band_share**0.5, (len(times_s), 8)) + 0.02 + 1e-4 * times_s[:, None]
    late = times_s > 2.62
    x[:, 1], x[late, 2], x[late, 7] = 0.01, -0.1875, np.nan
    x[:, 4] += 200e-6 * 2**0.5 * np.sin(2 * np.pi * (mains_hz + 0.1) * times_s)
    x[late, 5] += 1e-3 * np.sin(2 * np.pi * 6 * times_s[late])
    x[late, 6] += 40 * (x[late, 6] - 0.02 - 1e-4 * times_s[late])
    *_, before, last = verdicts(x, rate_hz)

    assert {name: v.fault for name, v in last.items() if v.fault} == {
        "flat": "flat",
        "railed": "railed",
        "off": "lead off",
        "nan": "losing samples",
    }
    assert [name for name, v in last.items() if v.motion_artefact] == ["knocked"]
    assert [name for name, v in before.items() if v.fault or v.motion_artefact] == ["flat", "off"]
    assert last["hum"].mains == pytest.approx(200e-6, rel=0.03)
    assert last["good"].mains < 4e-6
    assert [last[name].noise_floor for name in ("good", "hum", "working")] == pytest.approx([5e-6] * 3, rel=0.25)


def test_one_lost_frame_leaves_a_channel_usable_and_several_do_not():
    x = np.random.default_rng(0).normal(0.02, 5e-6, (1000, 8))
    assert [each["good"].fault for each in verdicts(x, 1000.0, skipped=(3, 30, 31, 32))] == ["", "losing samples"]
