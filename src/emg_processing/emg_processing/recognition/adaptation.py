"""A short recalibration that carries a classifier over to a new day."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from emg_common.errors import InputError
from emg_common.frames import REST, Samples
from emg_processing.recognition.classifier import Classifier
from emg_processing.recognition.examples import Examples
from emg_processing.recognition.training import fit
from emg_processing.recognition.trials import cut_trials
from emg_recording import Recording

_NEW_SHARE = 0.8  # How far a class moves by its own change. For the remainder it follows all movements together.


def adapt(model: Classifier, recordings: Sequence[Recording], target: str | None = None) -> Classifier:
    """A model for a new day, from a short recording of some or all of its movements."""
    about = model.description
    trials = cut_trials(recordings, target, about.pipeline, about)
    return adapt_to(model, trials.windows[trials.trained])


def adapt_to(model: Classifier, new: Examples) -> Classifier:
    """The windows that the model remembers are moved towards the new ones, and it is trained again on both.

    The old windows so keep what one repetition cannot show: how a movement varies.
    """
    about, old = model.description, _memory(model)
    if not len(new):
        raise InputError("the recording has no good labelled signal")
    shifts: dict[str, Samples] = {}
    ratios = {}
    for label in np.unique(new.labels):
        fresh, known = new[new.labels == label], old[old.labels == label]
        alike = np.isin(known.positions, fresh.positions)
        known = known[alike] if alike.any() else known
        shifts[label] = fresh.vectors.mean(0) - known.vectors.mean(0)
        ratios[label] = np.median(fresh.amplitudes) / max(float(np.median(known.amplitudes)), 1e-30)
    moving = [label for label in shifts if label != REST] or list(shifts)
    shift: Samples = np.mean([shifts[label] for label in moving], 0)
    ratio = np.mean([ratios[label] for label in moving])
    moved = replace(
        old,
        vectors=old.vectors
        + [_NEW_SHARE * shifts.get(label, shift) + (1 - _NEW_SHARE) * shift * (label != REST) for label in old.labels],
        amplitudes=old.amplitudes * [ratios.get(label, ratio) for label in old.labels],
    )
    new = replace(new, positions=np.where(np.isin(new.positions, about.positions), new.positions, ""))
    return fit(about, Examples.join(moved, new))


def _memory(model: Classifier) -> Examples:
    about, file = model.description, model.file
    vectors = file.array("memory.vectors", None, len(file.array("novelty.whitening", None, None))).astype(float)
    count = len(vectors)
    orientations = file.array("memory.orientations", count, 4)
    return Examples(
        vectors,
        file.array("memory.amplitudes", count),
        np.take(about.labels, file.array("memory.labels", count).astype(int), mode="clip"),
        np.take(("", *about.positions), file.array("memory.positions", count).astype(int), mode="clip"),
        np.where(orientations.any(1, keepdims=True), orientations, np.nan),
    )
