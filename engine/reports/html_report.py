"""Write the printable reports of one night and of one run."""

import pandas as pd

from engine.charts import agreement, night
from engine.charts.cohort.scorers import model_and_scorers_figure
from engine.charts.cohort.transitions import transitions_figure
from engine.cohort.freshness import scoring_notes
from engine.cohort.overview import calibration_notes, origin_text
from engine.domain.notices import SYNTHETIC_NOTE, Code, Notice
from engine.domain.stages import TASKS, Origin
from engine.evaluation import metrics
from engine.evaluation.runs import Run
from engine.exploration.scorer_agreement import compare_model_with_scorers
from engine.importing.scorings import root_scoring
from engine.reports import result_tables
from engine.reports.document import Section, chart_image, figure_section, render
from engine.reports.methods_text import methods_paragraph
from engine.reports.sleep_report import (
    RANGE_NOTE,
    automatic_against_scored,
    notes_on_scoring,
    ranges_of_scoring,
    report_table,
    revision_notes,
    transitions_of_scoring,
)
from engine.sleep.definitions import MEASURES
from engine.staging import starter
from engine.store.records import Person, Recording, Scoring, ScoringHead, epoch_time, lights_of
from engine.store.results import SavedModel
from engine.store.workspace import Workspace
from engine.support.words import counted, user_name

_BLAND_ALTMAN_MEASURES = ("tst_min", "waso_min", "sol_min", "rem_min")
_FULL_WIDTH = 680
_HALF_WIDTH = 290
"""At this width in pixels, two charts fit side by side."""


def _describe_person(person: Person) -> str:
    parts = [f"Subject {person.id}"]
    if person.age is not None:
        parts.append(f"aged {person.age:g}")
    if person.sex:
        parts.append(f"sex {person.sex}")
    return ", ".join(parts)


def _describe_scoring(head: ScoringHead) -> str:
    date = head.created[:10]
    if head.kind == "corrected":  # Its name has its author.
        return f"Scoring “{head.label}”, begun on {date}"
    return f"Scoring “{head.label}”, added by {user_name(head.author)} on {date}"


def _describe_lights(recording: Recording, scoring: Scoring) -> str:
    lights = lights_of(recording, scoring.head)
    if lights.off is None and lights.on is None:
        return "Lights-off and lights-on are not known"
    if lights.on is None:
        return "Measured from lights-off"
    if lights.off is None:
        return "Measured until lights-on"
    return "Measured from lights-off to lights-on"


def _comment_sections(workspace: Workspace, recording: Recording) -> list[Section]:
    """Return a section for each user's comment on the night, and one for their notes on epochs."""
    sections = []
    rows = []
    for note in workspace.store.notes.of(recording.id):
        author = user_name(note.author)
        epoch = note.epoch(recording)
        if epoch is None:
            sections.append(Section(f"Comment by {author}, {note.made[:10]}", text=note.text))
        else:
            rows.append((epoch + 1, epoch_time(recording, epoch), note.text, author))
    if rows:
        sections.append(Section("Notes", table=pd.DataFrame(rows, columns=["Epoch", "Time", "Note", "By"])))
    return sections


def _model_sections(workspace: Workspace, recording: Recording, scoring: Scoring) -> list[Section]:
    """Return a section on the model from which the scoring descends, if there is one."""
    model_id = root_scoring(scoring, workspace.store.scorings.of(recording.id)).head.based_on
    if model_id == starter.STARTER:
        unsuited = starter.MAY_NOT_SUIT[0].lower() + starter.MAY_NOT_SUIT[1:]
        text = f"{starter.LEARNED_FROM} {starter.METHOD} It may not suit {unsuited}"
        return [Section("How the starter was made", text=text)]
    for model in workspace.store.saved.of_kind(SavedModel):
        if model.id == model_id:
            return [Section(f"How the model {model.name} was trained", text=methods_paragraph(model))]
    return []


def night_report(workspace: Workspace, recording: Recording, scoring: Scoring) -> bytes:
    """Return the HTML report of one scoring: its hypnogram, sleep measures, comments and caveats."""
    head = scoring.head
    task = TASKS[head.task]
    hypnogram = night.hypnogram_chart(task.encode(scoring.stages), task.classes, night.TimeAxis.of(recording))
    ranges = ranges_of_scoring(scoring, recording)
    sections = [
        Section("Hypnogram", images=[chart_image(hypnogram, _FULL_WIDTH)]),
        *_comment_sections(workspace, recording),
        Section(
            "Sleep measures",
            table=report_table(scoring, recording, ranges),
            wraps_last_column_only=True,
            text=RANGE_NOTE if ranges else "",
        ),
        figure_section(transitions_figure(transitions_of_scoring(scoring, recording), task.classes)),
        *_model_sections(workspace, recording, scoring),
    ]
    origin = origin_text(scoring, recording)
    facts = [
        _describe_person(workspace.store.cohort.people()[recording.person]),
        _describe_scoring(head),
        origin.capitalize(),
        f"{recording.grid.count:,} epochs of {recording.grid.seconds:g} s",
        _describe_lights(recording, scoring),
    ]
    notes = []
    if recording.synthetic:
        notes.append(SYNTHETIC_NOTE)
    if scoring.count(Origin.MODEL):
        notes.append(Notice(Code.MODEL_LABELS, f"This night was {origin}."))
    notes += revision_notes(workspace, scoring)
    notes += scoring_notes(recording, scoring)
    notes += notes_on_scoring(scoring, recording)
    notes += calibration_notes(recording)
    return render(f"Sleep report: {recording.id}", facts, notes, sections)


def _bland_altman_images(workspace: Workspace, run: Run) -> list[str]:
    """Return a plot for each main sleep measure that is defined on at least two nights."""
    measures = automatic_against_scored(workspace, run)
    images = []
    for key in _BLAND_ALTMAN_MEASURES:
        rows = measures[measures["measure"] == key]
        if len(rows) > 1:
            label, unit, _ = MEASURES[key]
            images.append(chart_image(agreement.bland_altman_chart(rows, label, unit), _HALF_WIDTH))
    return images


def run_report(workspace: Workspace, run: Run) -> bytes:
    """Return the HTML report of a run: its agreement with the scorers, its caveats and its methods."""
    summary = run.summary()
    confusion = agreement.confusion_chart(run.confusion, run.classes)
    reliability = agreement.reliability_chart(
        metrics.reliability(*metrics.pool_scored_epochs(run.predictions))
    )
    about_intervals = "The 95 % confidence interval (CI) is in brackets."
    if summary["n_subjects"] < metrics.MIN_PEOPLE_TO_BOOTSTRAP:
        about_intervals = "The people are too few for a confidence interval (CI)."
    sections = [
        Section("Agreement with the scorer", table=result_tables.overall_table(summary)),
        Section(
            "Confusion and calibration",
            images=[chart_image(confusion, _HALF_WIDTH), chart_image(reliability, _HALF_WIDTH)],
        ),
        Section(
            "By stage",
            table=result_tables.stage_table(summary).replace(" ", "\n", regex=True),
            text=about_intervals,
        ),
        Section("By subject", table=result_tables.subject_table(summary)),
    ]
    if images := _bland_altman_images(workspace, run):
        sections.append(Section("Sleep measures, automatic against scored", images=images))
    scorers = compare_model_with_scorers(workspace, run)
    if len(scorers):
        sections.append(figure_section(model_and_scorers_figure(scorers)))
    sections.append(Section("Methods", text=methods_paragraph(run.saved, n_in_figures=len(run.by_person))))
    facts = [
        f"{counted(summary['n_subjects'], 'person')}, {counted(summary['n_epochs'], 'epoch')}",
        f"Run by {user_name(run.saved.author)}, {run.saved.created[:10]}",
    ]
    return render(f"Evaluation: {run.saved.name}", facts, run.notes, sections)
