"""emg calibrate fes and emg track."""

import json
import math
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from emg_bringup.commands.calibrate import calibrate_live, group, run_with_progress
from emg_bringup.commands.options import Channels, Force, Json, Namespace, Rate, Unit, open_recording, remark
from emg_common.errors import EmgError, InputError

if TYPE_CHECKING:
    from emg_common.ros.client import StackClient
    from fes_bridge.calibration import Currents

app = typer.Typer()

_KEYS = {" ": "up", "r": "again", "t": "twitch", "f": "full", **{digit: digit for digit in "123456789"}}
_KEY_HELP = """\
The staircase gives one 2 s train for each step that you ask for.
  Enter  arm          Space  one step up     r  the same again
  t  first twitch     1-9  tenths of the movement (optional)     f  full movement
Any other key, and any key during a train, stops the stack."""


class _Controller(StrEnum):
    ADAPTIVE = "adaptive"
    THRESHOLD = "threshold"


_Thresholds = Annotated[str | None, typer.Option(metavar="MOTOR,FULL", help="Known thresholds; skips the staircase.")]


@group.command("fes")
def calibrate_fes(
    file: Annotated[Path | None, typer.Argument(help="A recording. Without one, the running stack gives cues.")] = None,
    out: Annotated[Path, typer.Option(help="Where to store the calibration.")] = Path("calibration.yaml"),
    grasp_ma: _Thresholds = None,
    open_ma: _Thresholds = None,
    currents: Annotated[Path | None, typer.Option(help="Take the thresholds from this earlier calibration.")] = None,
    pulse_width_us: Annotated[int, typer.Option(help="At which known thresholds were found.")] = 300,
    frequency_hz: Annotated[float, typer.Option(help="At which known thresholds were found.")] = 25.0,
    controller: Annotated[_Controller, typer.Option(help="Which must pass on a recording.")] = _Controller.ADAPTIVE,
    target: Annotated[str | None, typer.Option(help="The recording's label column.")] = None,
    grasp_label: Annotated[str, typer.Option(help="The recording's word for grasp.")] = "",
    open_label: Annotated[str, typer.Option(help="The recording's word for open.")] = "",
    rate: Rate = None,
    unit: Unit = None,
    channels: Channels = None,
    force: Force = False,
    namespace: Namespace = "",
) -> None:
    """Find the stimulation thresholds, then learn the patient's EMG."""
    from emg_common.files import refuse_overwrite

    refuse_overwrite(out, force=force)
    known = _known_currents(grasp_ma, open_ma, currents, pulse_width_us, frequency_hz)
    if file is None:
        _calibrate_on_stack(known, out, force, namespace)
        return
    from fes_bridge import fitting

    if known is None:
        raise InputError("a recording holds no thresholds: give --grasp-ma and --open-ma (such as 6,14), or --currents")
    recording = open_recording(file, rate, unit, channels)
    stream = recording.stream()
    if recording.labels or target:
        spans = fitting.hand_spans(recording.spans(target), grasp_label, open_label)
    elif 86 <= stream.duration_s <= 90:
        remark("note: no labels, so the recording is taken as the 87 s protocol")
        spans = fitting.protocol_spans(stream.start_s)
    else:
        raise InputError(f"{file} has no labels, and is not the 87 s protocol; add a column with rest, grasp and open")
    calibration = fitting.calibrate(stream, spans, known)
    name: Any = controller.value
    typer.echo(fitting.describe(calibration, name))
    if remedy := fitting.remedy(calibration, name):
        raise EmgError(remedy)
    calibration.save(out, force=force)
    typer.echo(f"Accepted, and stored in {out}")


def _known_currents(
    grasp_ma: str | None, open_ma: str | None, earlier: Path | None, width_us: int, frequency_hz: float
) -> "Currents | None":
    if not (earlier or grasp_ma or open_ma):
        return None
    from emg_common.settings import parse_settings
    from fes_bridge.calibration import Currents, FesCalibration

    if earlier:
        return FesCalibration.load(earlier).currents
    outputs = []
    for channel, (movement, text) in enumerate({"grasp": grasp_ma, "open": open_ma}.items(), 1):
        if len(pair := (text or "").split(",")) != 2:
            raise InputError(f"--{movement}-ma takes the motor and the functional threshold, such as 6,14")
        outputs.append({"channel": channel, "movement": movement, "motor_ma": pair[0], "functional_ma": pair[1]})
    values = {"pulse_width_us": width_us, "frequency_hz": frequency_hz, "outputs": outputs}
    return parse_settings(Currents, values, "thresholds")


def _calibrate_on_stack(known: "Currents | None", out: Path, force: bool, namespace: str) -> None:
    from emg_common.ros.client import connect

    with connect(namespace) as client:
        currents = known.model_dump(mode="json") if known else _climb(client)
        typer.echo("Now the EMG, for 87 s. Read each cue to the patient.")
        calibrate_live(client, "fes/calibrate_emg", out, {"currents": currents}, force=force)
    typer.echo(f"Stored in {out}. Next: 'emg track', or 'emg arm' for the free task.")


def _climb(client: "StackClient") -> Any:
    from std_srvs.srv import Trigger

    from emg_bringup.commands.keys import key_presses
    from emg_msgs.srv import SetText

    with key_presses("the current staircase") as pressed:
        if not client.wait(client.service(Trigger, "safety/stop").service_is_ready, 8.0):
            raise client.absent("safety/stop")
        typer.echo(_KEY_HELP)

        def poll(feedback: Any) -> None:
            if not (key := pressed().lower()):
                return
            if "stimulating" in feedback.prompt or key not in (*_KEYS, "\n"):
                client.trigger("safety/stop")
                raise EmgError("the staircase was aborted and the stack stopped; 'emg reset' clears that")
            if key == "\n":
                response = client.call(Trigger, "safety/arm", Trigger.Request())
            else:
                response = client.call(SetText, "fes/staircase", SetText.Request(value=_KEYS[key]))
            if response.message:
                remark(response.message)

        return calibrate_live(client, "fes/calibrate_current", None, {}, poll=poll)


@app.command()
def track(
    seconds: Annotated[float | None, typer.Option(help="By default 180 when armed, and otherwise 60.")] = None,
    as_json: Json = False,
    namespace: Namespace = "",
) -> None:
    """Follow a trapezoid cue: with stimulation if the stack is armed, and otherwise without."""
    from emg_common.ros.client import connect
    from emg_common.safety import State
    from emg_msgs.action import TrackCue

    with connect(namespace) as client:
        client.wait(client.heartbeat, 8.0)
        if not (heartbeat := client.heartbeat()):
            raise client.absent("safety/state")
        stimulate = heartbeat.state is State.ARMED
        goal = TrackCue.Goal(duration_s=seconds or (180.0 if stimulate else 60.0), stimulate=stimulate)
        result = run_with_progress(client, TrackCue, "fes/track", goal, _gauge)
    if result.code:
        raise (InputError if result.code == TrackCue.Result.INVALID else EmgError)(result.message)
    figures = {
        name: getattr(result, name) for name in ("rms_error", "cue_delay_s", "onset_delay_s", "cues", "followed")
    }
    if as_json:
        typer.echo(
            json.dumps({"stimulated": stimulate} | {k: None if math.isnan(v) else v for k, v in figures.items()})
        )
        return
    typer.echo(
        f"Followed {result.followed} of {result.cues} cues, with an RMS error of {result.rms_error:.0%} of full effort."
    )
    if result.followed:
        response = "Stimulation" if stimulate else "The decision"
        typer.echo(
            f"{response} came {result.cue_delay_s:.2f} s after the cue, {result.onset_delay_s:.2f} s after EMG onset."
        )
    typer.echo(
        "Still armed for the free task; 'emg disarm' ends it." if stimulate else "Next: 'emg arm', then 'emg track'."
    )


def _gauge(feedback: Any) -> str:
    cells = list("-" * 15 + "+" + "-" * 15)
    for value, mark in ((feedback.target, "|"), (feedback.effort, "O")):
        cells[15 + round(12 * min(max(value, -1.25), 1.25))] = mark
    return f"grasp {''.join(cells)} open   (keep O on |)"
