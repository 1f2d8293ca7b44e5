import math

import numpy as np
import pytest

from emg_common.errors import InputError
from orthosis_control.device import Device, Mechanics
from orthosis_control.exercises import built_in_exercises, find_exercise, parse_exercise
from orthosis_control.feasibility import ExerciseError, Outcome, feasible_plan
from orthosis_control.runs import FollowRun, Mode, Patient, PlanRun, RunSettings
from orthosis_control.trajectory import PROFILE, SLOPE, Phase
from support.commands import emg

PUBLISHED, FAST = Mechanics(Device()), Mechanics(Device(travel_mm_s=25, duty_cycle=1))
E3 = find_exercise("ankle", "e3")


def test_the_polynomial_has_the_checked_values():
    assert (PROFILE(0.25), PROFILE(0.5), SLOPE(4 / 9)) == pytest.approx((0.078127, 0.623047, 2.6018), abs=5e-5)
    assert SLOPE(np.linspace(0, 1, 1000)).max() <= SLOPE(4 / 9)


def test_the_plan_of_e3_as_a_file(tmp_path):
    emg("exercise", "ankle", "E3", "--plan", tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").read_text().startswith("time_s,angle_deg\n")
    times, angles = np.loadtxt(tmp_path / "plan.csv", delimiter=",", skiprows=1).T
    assert times[-1] == 76
    expected = {
        10: 0,
        13.5: -20,
        14.5: -20,
        16.25: -20 + 40 * 0.078127,
        18: -20 + 40 * 0.623047,
        22: 20,
        62: -20,
        66: 0,
    }
    assert np.interp(list(expected), times, angles) == pytest.approx(list(expected.values()), abs=1e-4)


@pytest.mark.parametrize("exercise", (built_in_exercises("ankle") | built_in_exercises("knee")).values())
def test_every_plan_is_continuous_and_starts_and_ends_at_home(exercise):
    segments = exercise.plan().segments
    assert [s.start for s in segments] == [0, *(s.end for s in segments[:-1])]
    assert (segments[-1].end, segments[-1].repetition) == (0, exercise.cycles)


def test_the_angle_map_interpolates_both_ways_and_beyond_its_ends():
    assert [PUBLISHED.position(math.radians(a)) for a in (-20, 0, 20)] == pytest.approx([983, 2048, 2948])
    falling = Mechanics(Device(positions=(3000, 2000, 500)))
    for mechanics in (PUBLISHED, falling):
        assert [mechanics.angle(mechanics.position(a)) for a in (-0.5, 0.1, 0.5)] == pytest.approx([-0.5, 0.1, 0.5])


def test_the_published_actuator_is_too_slow_for_7_s_and_the_named_time_works():
    with pytest.raises(ExerciseError, match=r"shortest move time is 8\.3 s") as refusal:
        feasible_plan(E3, PUBLISHED, 0.0)
    assert refusal.value.outcome is Outcome.TOO_FAST
    assert feasible_plan(E3.adjusted(move_s=8.3), PUBLISHED, 0.0).duration_s == pytest.approx(85.1)
    with pytest.raises(ExerciseError):
        feasible_plan(E3.adjusted(move_s=8.2), PUBLISHED, 0.0)
    for exercise in built_in_exercises("ankle").values():
        assert feasible_plan(exercise.adjusted(move_s=5), FAST, 0.0).segments[0].phase is Phase.REST


@pytest.mark.parametrize(
    ("changes", "outcome", "advice"),
    [
        ({"range_deg": (-20, 25)}, Outcome.OUT_OF_RANGE, "allows -20 to 20"),
        ({"cycles": 30}, Outcome.DUTY_CYCLE, "at most 8"),
    ],
)
def test_what_the_device_cannot_do_is_refused(changes, outcome, advice):
    with pytest.raises(ExerciseError, match=advice) as refusal:
        feasible_plan(E3.adjusted(move_s=9, **changes), PUBLISHED, 0.0)
    assert refusal.value.outcome is outcome


def test_a_therapists_own_file(tmp_path):
    text = "Description: Flexión suave\r\nSteps: [10, {to_deg: -5, rest: true}]\r\nmove_s: 4,5\r\n"
    (tmp_path / "mine.yaml").write_bytes(text.encode("cp1252"))
    exercise = find_exercise("ankle", str(tmp_path / "mine.yaml"))
    assert (exercise.description, exercise.move_s, exercise.low_deg) == ("Flexión suave", 4.5, -5)
    assert parse_exercise("ankle", exercise.model_dump_json()) == exercise


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("steps: [5, 5]", "span"),
        ("steps: [0, 9]\ncicles: 2", "'cycles'"),
        ("joint: knee", "not an exercise for the ankle"),
    ],
)
def test_a_bad_exercise_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_exercise("ankle", text)


def drive(run, seconds, patient=None, angle=0.0):
    """The last motion, on a joint that follows perfectly."""
    for _ in range(round(seconds / 0.02)):
        motion = run.advance(0.02, patient or Patient(), angle)
        angle = motion.wanted[0] if motion and motion.wanted else angle
    return motion


def sweep(mode):
    return PlanRun(
        parse_exercise("ankle", "{steps: [20, 0], rest_s: 0, move_s: 4, cycles: 2}").plan(), mode, RunSettings()
    )


def test_assist_advances_only_while_the_right_muscle_works():
    run = sweep(Mode.ASSIST)
    assert drive(run, 3, Patient(working=frozenset({-1}))).wanted == (0, 0)
    assert drive(run, 2, Patient(working=frozenset({1}))).wanted[1] > 0.1
    halted = drive(run, 1)
    assert (halted.waiting, halted.wanted[1], drive(run, 5).wanted) == (True, 0, halted.wanted)
    with pytest.raises(ExerciseError, match="waiting for 120 s"):
        drive(run, 120)


def test_a_trigger_releases_one_repetition():
    run = sweep(Mode.TRIGGERED)
    assert drive(run, 5).waiting
    drive(run, 0.02, Patient(working=frozenset({1})))
    assert (drive(run, 30).waiting, run.repetitions) == (True, 1)


def test_only_a_lasting_burst_against_the_motion_is_a_spasm():
    run = sweep(Mode.PASSIVE)
    drive(run, 1, Patient(bursting=frozenset({1})))
    drive(run, 0.08, Patient(bursting=frozenset({-1})))
    drive(run, 0.1)
    with pytest.raises(ExerciseError) as halt:
        drive(run, 0.2, Patient(bursting=frozenset({-1})))
    assert halt.value.outcome is Outcome.SPASM


def test_following_stays_in_range_counts_holds_and_holds_on_low_confidence():
    run, top = FollowRun(find_exercise("knee", "mobility"), RunSettings(), 0.0), math.radians(40)
    assert drive(run, 0.02, Patient(intention=(2.0, 0.9))).wanted[1] == pytest.approx(top * 2.6018 / 4, rel=1e-3)
    assert drive(run, 6, Patient(intention=(2.0, 0.9))).wanted[0] == pytest.approx(top)
    assert drive(run, 1, Patient(intention=(0.0, 0.2)), top).wanted is None
    assert run.repetitions == 0
    drive(run, 6, Patient(intention=(0.0, 0.9)), top)
    assert run.repetitions == 1
