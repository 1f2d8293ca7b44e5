"""What `emg train` and `emg evaluate` do for a target that is text."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import Progress

from emg_bringup.commands.models import Job
from emg_processing.recognition import adaptation, evaluation
from emg_processing.recognition.classifier import Classifier
from emg_processing.recognition.pipeline import make_pipeline
from emg_processing.recognition.training import fit_trials
from emg_processing.recognition.trials import cut_trials


def train(job: Job) -> tuple[Classifier, str]:
    trials = cut_trials(job.recordings, job.target, make_pipeline(job.preset, job.changes))
    for note in trials.notes:
        typer.echo(f"note: {note}", err=True)
    model = fit_trials(trials)
    return model, _describe(model)


def recalibrate(job: Job, path: Path) -> tuple[Classifier, str]:
    model = adaptation.adapt(Classifier.load(path), job.recordings, job.target)
    return model, _describe(model)


def evaluate(job: Job, split: evaluation.Split, against: str | None, *, pool: bool) -> dict[str, Any]:
    pipelines = [(job.preset, make_pipeline(job.preset, job.changes))]
    if against:
        pipelines.append((against, make_pipeline(against, {"input": job.changes.get("input", "auto")})))
    results: list[evaluation.Evaluation] = []
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:

        def show(share: float) -> None:
            bar.update(task, completed=len(results) + share)

        task = bar.add_task("cross-validating", total=len(pipelines))
        for _, pipeline in pipelines:
            results.append(evaluation.evaluate(job.recordings, job.target, pipeline, split, pool=pool, progress=show))
    simulated = any(recording.simulated for recording in job.recordings)
    summary = {"preset": job.preset, "simulated": simulated, **results[0].summary()}
    if against:
        summary["against"] = {"preset": against, **results[1].summary(), "test": results[0].against(results[1])}
    return summary


def as_text(result: Mapping[str, Any]) -> str:
    confusion = result["confusion"]
    numbered = [f"{number} {label}" for number, label in enumerate(confusion["true"], 1)]
    tables = [
        [["true \\ decided", *range(1, len(numbered) + 1), "unknown"]]
        + [[label, *counts] for label, counts in zip(numbered, confusion["counts"], strict=True)],
        class_rows(result),
        *([subject_rows(result)] if len(result["subjects"]) > 1 else []),
    ]
    notes = [f"note: {note}" for note in result["notes"]]
    return "\n\n".join([*map(_aligned, tables), "\n".join([*notes, *(f"{k}: {v}" for k, v in headlines(result))])])


def class_rows(result: Mapping[str, Any]) -> list[list[str]]:
    figures = ("sensitivity", "specificity", "accuracy")
    return [["class", *figures], *([row["label"], *(_percent(row[f]) for f in figures)] for row in result["classes"])]


def subject_rows(result: Mapping[str, Any]) -> list[list[str]]:
    rows = [[row["name"], _percent(row["balanced_accuracy"]), _delay(row)] for row in result["subjects"]]
    return [["subject", "balanced accuracy", "median delay"], *rows]


def headlines(result: Mapping[str, Any]) -> list[tuple[str, str]]:
    basis = f"preset {result['preset']}, split by {result['split']}" + ", simulated" * result["simulated"]
    lines = [("balanced accuracy", f"{_percent(result['balanced_accuracy'])} ({basis})")]
    if result["position_accuracy"] is not None:
        lines.append(("position accuracy", _percent(result["position_accuracy"])))
    missed = f"{result['contractions_missed']} of {result['contractions']} contractions never got a stable decision"
    lines += [
        ("median delay from onset", f"{_delay(result)} ({missed})"),
        ("label changes a minute", f"{result['label_changes_per_minute']:.1f}"),
        ("rejected as unknown", _percent(result["rejected"])),
    ]
    if other := result.get("against"):
        test = other["test"]
        verdict = f"p = {test['p']:.2g}" if test["p"] is not None else "no spread to test"
        difference = f"difference {100 * test['mean_difference']:+.1f} points"
        paired = f"paired t-test over {test['pairs']} {test['paired_by']}s, {verdict}"
        scores = f"{_percent(other['balanced_accuracy'])}, delay {_delay(other)}"
        lines.append((f"against {other['preset']}", f"{scores}; {difference}; {paired}"))
    return lines


def _describe(model: Classifier) -> str:
    about = model.description
    oriented = f", orientation: {about.pipeline.orientation}" if about.oriented_by != "nothing" else ""
    return f"{len(model.labels)} classes from {len(model.channels)} channels at {model.rate_hz:g} Hz{oriented}"


def _percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.1%}"


def _delay(row: Mapping[str, Any]) -> str:
    return "n/a" if row["median_delay_s"] is None else f"{row['median_delay_s'] * 1e3:.0f} ms"


def _aligned(rows: list[list[Any]]) -> str:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    lines = (
        [f"{row[0]:<{widths[0]}}", *(f"{c:>{w}}" for c, w in zip(row[1:], widths[1:], strict=True))] for row in rows
    )
    return "\n".join("  ".join(cells) for cells in lines)
