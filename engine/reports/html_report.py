"""Printable reports in one HTML file that loads nothing else."""

import base64
from typing import Any

import altair as alt
import pandas as pd
import vl_convert
from jinja2 import Environment, PackageLoader

from engine.charts import agreement, night
from engine.charts.cohort.overviews import scorers_figure, transitions_figure
from engine.charts.figure import Figure
from engine.cohort.freshness import scoring_notes
from engine.cohort.overview import calibration_notes, origin_text
from engine.domain.notices import SYNTHETIC_NOTE, Code, Notice
from engine.domain.stages import TASKS, Origin
from engine.evaluation import metrics
from engine.evaluation.runs import Run
from engine.exploration.scorer_agreement import compare_model_with_scorers
from engine.importing.scorings import root_scoring
from engine.reports import result_tables
from engine.reports.methods_text import methods_paragraph
from engine.reports.sleep_report import (
    RANGE_NOTE,
    automatic_against_scored,
    notes_on_scoring,
    ranges_of_scoring,
    report_of_scoring,
    report_table,
    transitions_of_scoring,
)
from engine.sleep.definitions import MEASURES
from engine.staging import starter
from engine.store.records import Person, Recording, Scoring, epoch_time, lights_of, now
from engine.store.results import SavedModel
from engine.store.workspace import Workspace
from engine.support.words import user_name

_TEMPLATES = Environment(
    loader=PackageLoader("engine.reports"), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_IN_A_RUN_REPORT = ("tst_min", "waso_min", "sol_min", "rem_min")


def _image(chart: alt.TopLevelMixin, width: int) -> str:
    svg = vl_convert.vegalite_to_svg(chart.properties(width=width).to_dict(), allowed_base_urls=[])
    return "data:image/svg+xml;base64," + base64.b64encode(svg.encode()).decode()


def figure_section(figure: Figure, finding: str = "", *, as_png: bool = False) -> dict[str, Any]:
    """`as_png` is for thousands of marks, which would make the file large."""
    kind, content = ("png", figure.png(None)) if as_png else ("svg+xml", figure.svg(None))
    image = f"data:image/{kind};base64," + base64.b64encode(content).decode()
    return {"heading": figure.title, "images": [image], "text": f"{finding} {figure.caption}".strip()}


def render(title: str, facts: list[str], notes: list[Notice], sections: list[dict[str, Any]]) -> bytes:
    page = _TEMPLATES.get_template("report.html")
    return page.render(title=title, facts=facts, notes=notes, sections=sections, made=now()[:10]).encode()


def _who(person: Person) -> str:
    age = None if person.age is None else f"aged {person.age:g}"
    return ", ".join(filter(None, [f"Subject {person.id}", age, person.sex and f"sex {person.sex}"]))


def _written(workspace: Workspace, recording: Recording) -> list[dict[str, Any]]:
    """Sections for the comments on the night and the notes on its epochs, if there are any."""
    sections: list[dict[str, Any]] = []
    rows = []
    for note in workspace.store.notes.of(recording.id):
        if (epoch := note.epoch(recording)) is None:
            sections.append(
                {"heading": f"Comment by {user_name(note.author)}, {note.made[:10]}", "text": note.text}
            )
        else:
            rows.append((epoch + 1, epoch_time(recording, epoch), note.text, user_name(note.author)))
    if rows:
        sections.append(
            {"heading": "Notes", "table": pd.DataFrame(rows, columns=["Epoch", "Time", "Note", "By"])}
        )
    return sections


def night_report(workspace: Workspace, recording: Recording, scoring: Scoring) -> bytes:
    head, task = scoring.head, TASKS[scoring.head.task]
    hypnogram = night.hypnogram(task.encode(scoring.stages), task.classes, night.TimeAxis.of(recording))
    ranges = ranges_of_scoring(scoring, recording)
    sections: list[dict[str, Any]] = [
        {"heading": "Hypnogram", "images": [_image(hypnogram, 680)]},
        *_written(workspace, recording),
        {
            "heading": "Sleep measures",
            "table": report_table(report_of_scoring(scoring, recording), ranges),
            "text": RANGE_NOTE if ranges else "",
        },
        figure_section(transitions_figure(transitions_of_scoring(scoring, recording), task.classes)),
    ]
    source = root_scoring(scoring, workspace.store.scorings.of(recording.id)).head.based_on
    if source == starter.STARTER:
        text = f"{starter.LEARNED_FROM} {starter.METHOD} It may not suit: {starter.MAY_NOT_SUIT}"
        sections.append({"heading": "How the starter was made", "text": text})
    for model in workspace.store.saved.of_kind(SavedModel):
        if model.id == source:
            sections.append(
                {"heading": f"How the model {model.name} was trained", "text": methods_paragraph(model)}
            )
    known = zip(("lights-off", "lights-on"), lights_of(recording, head), strict=True)
    lights = [name for name, at in known if at is not None]
    origin = origin_text(scoring, recording)
    facts = [
        _who(workspace.store.cohort.people()[recording.person]),
        f"Scoring: {head.label} ({origin}; {user_name(head.author)}, {head.created[:10]})",
        f"{recording.grid.count:,} epochs of {recording.grid.seconds:g} s",
        f"Bounded by {' and '.join(lights)}" if lights else "Lights-off and lights-on are not known",
    ]
    notes = (
        scoring_notes(recording, scoring)
        + notes_on_scoring(scoring, recording)
        + calibration_notes(recording)
    )
    if scoring.count(Origin.MODEL):
        notes.insert(0, Notice(Code.MODEL_LABELS, f"This night was {origin}."))
    if recording.synthetic:
        notes.insert(0, SYNTHETIC_NOTE)
    return render(f"Sleep report: {recording.id}", facts, notes, sections)


def run_report(workspace: Workspace, run: Run) -> bytes:
    summary = run.summary()
    reliability = agreement.reliability(metrics.reliability(*metrics.pool_scored_epochs(run.predictions)))
    nights, scorers = automatic_against_scored(workspace, run), compare_model_with_scorers(workspace, run)
    altman = [
        _image(agreement.bland_altman(rows, *MEASURES[key][:2]), 290)
        for key in _IN_A_RUN_REPORT
        if len(rows := nights[nights["measure"] == key]) > 1
    ]
    sections: list[dict[str, Any]] = [
        {"heading": "Agreement with the scorer", "table": result_tables.overall_table(summary)},
        {
            "heading": "Confusion and calibration",
            "images": [
                _image(agreement.confusion(run.confusion, run.classes), 300),
                _image(reliability, 280),
            ],
        },
        {"heading": "By stage", "table": result_tables.stage_table(summary).replace(" ", "\n", regex=True)},
        {"heading": "By subject", "table": result_tables.subject_table(summary)},
        *([{"heading": "Sleep measures, automatic against scored", "images": altman}] if altman else []),
        *([figure_section(scorers_figure(scorers))] if len(scorers) else []),
        {"heading": "Methods", "text": methods_paragraph(run.saved)},
    ]
    facts = [
        f"{summary['n_subjects']:,} people, {summary['n_epochs']:,} epochs",
        f"Run by {user_name(run.saved.author)}, {run.saved.created[:10]}",
    ]
    return render(f"Evaluation: {run.saved.name}", facts, run.notes, sections)
