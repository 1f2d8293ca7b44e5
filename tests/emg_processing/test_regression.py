import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_common.errors import InputError
from emg_processing import load_model, train_regressor
from emg_processing.regression import scoring
from emg_processing.regression.training import Example, fit_examples
from emg_recording import read_recording
from support.commands import emg

ANGLES = 0.6 + 0.5 * np.sin(np.arange(12000) / 300)
SAMPLES = np.random.default_rng(0).normal(0, 1e-4, (12000, 2)) * np.column_stack([ANGLES, 1.2 - ANGLES])


@pytest.fixture(scope="module", params=["default", "rms-mnf-network"])
def model(request):
    return train_regressor(SAMPLES[:8000], ANGLES[:8000], 1000.0, preset=request.param)


def test_it_estimates_and_survives_its_file(model, tmp_path):
    model.save(tmp_path / "m")
    indices, values, confidences = load_model(tmp_path / "m").predict(SAMPLES[8000:])
    assert np.array_equal(values, model.predict(SAMPLES[8000:]).values)
    assert np.median(np.abs(values - ANGLES[8000:][indices])) < 0.08
    assert np.median(confidences) > 0.7 > 0.2 > np.median(model.predict(30 * SAMPLES).confidences)


@given(size=st.integers(7, 900))
def test_chunking_changes_nothing_and_a_gap_is_not_trusted(model, size):
    samples, inputs = SAMPLES[:1500].copy(), model.inputs()
    samples[600:610] = np.nan
    whole = model.predict(samples)
    parts = [model.estimate(inputs, samples[at : at + size], at).values for at in range(0, 1500, size)]
    np.testing.assert_allclose(np.concatenate(parts), whole.values, atol=1e-9)
    assert not whole.confidences[np.isnan(whole.values)].any()
    assert np.isnan(whole.values).any()
    assert np.isfinite(whole.values[-5:]).all()


def test_a_constant_target_is_refused():
    with pytest.raises(InputError, match="changes"):
        train_regressor(SAMPLES, np.ones(12000), 1000.0)


def test_the_stored_regressor_of_version_1_opens():
    indices, values, _ = load_model(Path(__file__).parents[1] / "stored/regressor-1.model").predict(SAMPLES[8000:])
    assert np.median(np.abs(values - ANGLES[8000:][indices])) < 0.15


def test_the_held_out_end_has_no_part_in_training(datasets):
    example = Example.of(read_recording(datasets / "knee/1Nsen.txt"), "knee")
    count = math.ceil(0.7 * len(example.truth))
    cut = Example(replace(example.emg, samples=example.emg.samples[:count]), example.truth[:count], example.target)
    assert np.array_equal(
        scoring.hold_out_end(example, "default").estimate, scoring.try_on(fit_examples([cut]), example).estimate
    )


def test_the_seated_recordings_are_within_6_degrees(datasets):
    result = json.loads(emg("evaluate", *datasets.glob("knee/*sen.txt"), "--target", "knee", "--json").stdout)
    assert (len(result["files"]), result["unit"]) == (12, "deg")
    assert result["rmse"] <= 6.0


def test_predict_keeps_the_files_own_sign(datasets, tmp_path):
    emg("train", datasets / "knee/9Asen.txt", "--target", "knee", "--out", tmp_path / "m")
    emg("predict", tmp_path / "m", datasets / "knee/9Asen.txt", "--out", tmp_path / "p.csv")
    assert pd.read_csv(tmp_path / "p.csv")["knee [deg]"].min() < -70
    assert load_model(tmp_path / "m").flexion_sign == -1
