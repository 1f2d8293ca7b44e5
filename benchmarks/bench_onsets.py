"""Onset error on simulated bursts beside NeuroKit2, and the count on a public recording."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, datasets
from benchmarks.processes import ask_peer
from emg_analysis import find_bursts
from emg_recording import read_recording
from support.bursts import bursts, score

LIMITS_MS = {6: 8, 10: 5, 20: 3}
# NeuroKit2's usual chain, and its other methods that finish in reasonable time.
NEUROKIT = """
import json, sys, numpy, neurokit2 as nk
found = {}
for key, x in numpy.load(sys.argv[1]).items():
    cleaned = nk.emg_clean(x, sampling_rate=1000)
    for method in ("threshold", "mixture", "biosppy", "silva"):
        try:
            onsets = nk.emg_activation(nk.emg_amplitude(cleaned), cleaned, 1000, method)[1]["EMG_Onsets"]
        except Exception:
            onsets = []
        found.setdefault(method, {})[key] = [float(at) / 1000 for at in onsets]
print(json.dumps(found))
"""


def judged(found: dict[str, list[float]], truths: dict[str, np.ndarray]) -> tuple[float, float]:
    """The median error in ms, and the percentage missed or extra."""
    errors, wrong = zip(*(score(np.array(found[key]), truth) for key, truth in truths.items()), strict=True)
    hits = np.concatenate(errors)
    return 1e3 * float(np.median(hits)) if hits.size else np.inf, 100 * sum(wrong) / sum(map(len, truths.values()))


def run() -> Iterator[Row]:
    signals = {
        f"{snr} {model}": bursts(snr, 100 + snr, 50, model=model) for snr in LIMITS_MS for model in ("pulses", "noise")
    }
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder, "bursts.npz"), **{key: x for key, (x, _, _) in signals.items()})
        peers = ask_peer("neurokit2==0.3.0", NEUROKIT, path)
    ours = {key: [burst.onset_s for burst in find_bursts(x, 1000)] for key, (x, _, _) in signals.items()}
    for snr, limit_ms in LIMITS_MS.items():
        truths = {key: onsets for key, (_, onsets, _) in signals.items() if key.startswith(f"{snr} ")}
        error_ms, wrong = judged(ours, truths)
        results = {method: judged(found, truths) for method, found in peers.items()}
        best = min(results, key=lambda method: results[method][::-1])
        peer = f"NeuroKit2's best ({best})"
        yield Row(
            f"Median onset error at {snr} dB (simulated)",
            error_ms,
            "ms",
            peer,
            results[best][0],
            f"{limit_ms} ms",
            error_ms <= limit_ms,
        )
        yield Row(
            f"Onsets missed or extra at {snr} dB (simulated)", wrong, "%", peer, results[best][1], "under 5%", wrong < 5
        )
    stream = read_recording(datasets() / "onsets/emggo/Sample Data.mat").stream()
    count = len(find_bursts(stream.samples, stream.rate_hz))
    yield Row("Activations in emgGO's sample", count, "", "its tutorial", 56, "56 give or take 3", abs(count - 56) <= 3)
