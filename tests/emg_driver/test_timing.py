import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_driver.framing import Framer, runs
from emg_driver.source import Block
from emg_driver.timing import Counter, SampleClock, Shortfall


def stamp_errors(seconds, drift, jitter_s=0.016, delay=lambda time_s: 0.003):
    """Stamp minus true time of the last sample of each 20 ms read, and the stamps."""
    indices = np.arange(4, seconds * 250, 5)
    true_s = 1000 + indices / 250 * (1 + drift)
    arrivals_s = true_s + delay(true_s - 1000) + np.random.default_rng(0).uniform(0, jitter_s, len(true_s))
    clock, stamps_s = SampleClock(250.0), []
    for index, arrival_s in zip(indices.tolist(), np.maximum.accumulate(arrivals_s).tolist(), strict=True):
        clock.observe(index, arrival_s)
        stamps_s.append(clock.time_of(index))
    return stamps_s - true_s, np.array(stamps_s), clock


@pytest.mark.parametrize("drift", [1e-4, -1e-4])
def test_stamps_follow_a_drifting_device_for_an_hour_without_jitter(drift):
    errors_s, stamps_s, clock = stamp_errors(3600, drift)
    assert np.abs(errors_s[50:] - 0.003).max() < 0.002
    assert np.diff(stamps_s).min() > 0.018
    assert np.diff(errors_s[50:]).std() < 2e-5
    assert clock.rate_hz == pytest.approx(250 / (1 + drift), abs=0.002)


@pytest.mark.parametrize("drift", [0.01, -0.01])
def test_the_clock_of_an_arduino_with_a_resonator_is_followed_too(drift):
    errors_s, _, _ = stamp_errors(200, drift)
    assert np.abs(errors_s).max() < 0.07
    assert np.abs(errors_s[1500:] - 0.003).max() < 0.002


def test_a_stall_of_the_host_does_not_move_the_stamps():
    errors_s, _, _ = stamp_errors(60, 0, delay=lambda time_s: np.where((time_s > 30) & (time_s < 32), 32 - time_s, 0))
    assert np.abs(errors_s[50:]).max() < 0.002


@given(st.integers(0, 3000), st.integers(0, 255))
def test_a_loss_is_counted_exactly_also_past_the_wrap(lost, first):
    counter, jitter = Counter(256, 250.0), np.random.default_rng(lost)
    for start in [*range(0, 500, 5), *range(500 + lost, 600 + lost, 5)]:
        indices = list(range(start, start + 5))
        assert (
            counter.unwrap([(first + i) % 256 for i in indices], (start + 5) / 250 + jitter.uniform(0, 0.1)) == indices
        )


@pytest.mark.parametrize("lost", [256, 512])
def test_the_loss_of_exactly_whole_turns_is_found_by_the_clock(lost):
    counter = Counter(256, 250.0)
    counter.unwrap([0, 1], 0.0)
    assert counter.unwrap([2, 3], (lost + 2) / 250) == [lost + 2, lost + 3]


@pytest.mark.parametrize(("lost", "found_within"), [(770, 1), (768, 520)])
def test_a_backlog_is_not_a_loss_and_the_overflow_after_it_is(lost, found_within):
    counter = Counter(256, 250.0)
    counter.unwrap([0], 0.0)
    assert counter.unwrap(range(1, 125), (124 + lost) / 250) == list(range(1, 125))
    following = range(125 + lost, 125 + lost + found_within)
    assert [counter.unwrap([index % 256], index / 250) for index in following][-1] == [following[-1]]


@pytest.mark.parametrize("lost", [0, 30, 700])
def test_without_a_counter_a_loss_shows_as_lasting_lateness_but_a_stall_does_not(lost):
    shortfall, count, found, jitter = Shortfall(1000.0), 0, 0, np.random.default_rng(0)
    for read in range(1, 1000):
        count += 10
        time_s = (count + lost * (read > 300)) / 1000 * 1.0001 + jitter.uniform(0, 0.016)
        found += shortfall.missing(count + found, max(time_s, 1.8) if 100 < read < 200 else time_s)
    assert found == pytest.approx(lost, abs=2 if lost else 0)


@given(st.sets(st.integers(0, 99), min_size=1).map(sorted), st.integers(1, 12))
def test_frames_hold_every_sample_once_and_never_cross_a_multiple_of_their_length(indices, length):
    framer = Framer(length)
    frames = [frame for block in runs(indices, np.c_[indices]) for frame in framer.add(block)] + framer.flush()
    assert np.concatenate([frame.samples for frame in frames]).ravel().tolist() == indices
    for first, samples, _ in frames:
        assert samples.ravel().tolist() == list(range(first, first + len(samples)))
        assert first // length == samples[-1, 0] // length


def test_a_lead_that_was_off_at_any_time_in_a_frame_is_off():
    framer, one = Framer(2), np.zeros((1, 2))
    states = [(True, False), (False, False), (False, False), (False, False)]
    frames = [frame for index, state in enumerate(states) for frame in framer.add(Block(index, one, state))]
    assert [frame.lead_off for frame in frames] == [(True, False), (False, False)]
