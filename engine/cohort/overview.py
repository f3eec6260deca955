"""Summarise the cohort: each night's counts, warnings and signal quality."""

import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.cohort.attribute_table import attribute_table
from engine.cohort.sources import source_problem
from engine.cohort.table import analysed_span, reference_stages
from engine.domain.attributes import attribute_label
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES
from engine.quality.flags import FLAG_LABELS
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Recording, Scoring, attribute_values, coverage_of
from engine.store.workspace import Workspace
from engine.support.arrays import Array, ratio
from engine.support.cache import Cache
from engine.support.words import listed

_SECONDS_BETWEEN_SOURCE_CHECKS = 60
_TABLES = Cache(2 * MAX_WORKSPACES)  # an entry for the real nights and one for the demo, like the next
_ROWS = Cache(2 * MAX_WORKSPACES)

NO_HYPNOGRAM = Notice(
    Code.NO_HYPNOGRAM,
    "No hypnogram was found. The night can be viewed and scored, but not used for training.",
)


def stage_counts(workspace: Workspace, recording: Recording) -> Array:
    """Return the number of scored epochs of each stage within the analysed span, (stages,)."""
    if not recording.reference:
        return np.zeros(len(STAGE_NAMES), int)
    stages = reference_stages(workspace, recording)
    analysed = stages[slice(*analysed_span(recording, stages))]
    return np.bincount(analysed[analysed >= 0], minlength=len(STAGE_NAMES))


def count_cohort(workspace: Workspace, recordings: Sequence[Recording]) -> dict[str, int]:
    """Return the numbers of people, nights and scored epochs, under the keys that `--json` prints."""
    return {
        "n_subjects": len({recording.person for recording in recordings}),
        "n_recordings": len(recordings),
        "n_epochs": sum(int(stage_counts(workspace, recording).sum()) for recording in recordings),
    }


def origin_text(scoring: Scoring, recording: Recording) -> str:
    """Return a few words on who gave a scoring's labels, such as "scored by a person", and to how much."""
    coverage = coverage_of(recording, scoring)
    scored = f"partly scored ({coverage.text})" if coverage.is_partial else "scored"
    if not scoring.has_model_labels:
        is_synthetic = recording.synthetic and not scoring.head.is_from_nothing
        return f"{scored} synthetically" if is_synthetic else f"{scored} by a person"
    by_people = int(((scoring.truth >= 0) | scoring.is_artefact).sum())
    if not by_people:
        return f"{scored} by a model, not reviewed"
    n_epochs = len(scoring.stages)
    percent = 100 * by_people // n_epochs
    share = f"{percent} %" if percent else "under 1 %"
    return f"{scored} by a model, with {by_people:,} of {n_epochs:,} epochs ({share}) reviewed by a person"


def calibration_notes(recording: Recording) -> list[Notice]:
    """Return a note that names the channels whose amplitudes are not true µV, if there are any."""
    names = [channel.name for channel in recording.channels if not channel.is_calibrated]
    if not names:
        return []
    text = f"Uncalibrated: {listed(names)}. Amplitudes are not true µV, so N3's 75 µV rule cannot be used."
    return [Notice(Code.AMPLITUDE_UNIT, text)]


def night_warnings(recording: Recording, scorings: Sequence[Scoring]) -> list[Notice]:
    """Return the warnings about a night's signals and imported hypnograms, without looking at its file."""
    warnings = list(recording.warnings)
    imported = [scoring for scoring in scorings if scoring.head.is_from_file and not scoring.head.replaced]
    for scoring in imported:
        name = scoring.head.name
        warnings += [warning.about(name) for warning in scoring.head.warnings]
        if scoring.has_model_labels:
            text = (
                f"{name} was {origin_text(scoring, recording)}. Only people's labels are used for training."
            )
            warnings.append(Notice(Code.MODEL_LABELS, text))
    for scoring in scorings:
        if scoring.head.id == recording.reference:
            warnings += [note.about(scoring.head.label) for note in coverage_of(recording, scoring).notes]
    if not imported and not recording.reference:
        warnings.append(NO_HYPNOGRAM)
    if recording.label_warning:
        warnings.append(recording.label_warning)
    if recording.duplicate_of:
        text = (
            f"It looks like the same recording as {recording.duplicate_of}. Analyses keep the two in "
            "one fold, but count both until you delete one."
        )
        warnings.append(Notice(Code.DUPLICATE, text))
    return warnings


def recording_problems(workspace: Workspace, recording: Recording) -> list[Notice]:
    """Return a night's warnings, led by one about its signal file if that has moved or changed."""
    warnings = night_warnings(recording, workspace.store.scorings.of(recording.id))
    if recording.path is None:
        return warnings
    if problem := source_problem(recording, workspace.real_path(recording.path)):
        warnings.insert(0, Notice(Code.SOURCE_MISSING, str(problem)))
    return warnings


def _summary_row(workspace: Workspace, recording: Recording) -> dict[str, object]:
    counts = stage_counts(workspace, recording)
    return {
        "Hours": round(recording.grid.stop / 3600, 1),
        "Scored epochs": int(counts.sum()),
        **dict(zip(STAGE_NAMES, ratio(counts, counts.sum()), strict=True)),
        "Scorings": sum(not scoring.head.replaced for scoring in workspace.store.scorings.of(recording.id)),
        "Warnings": len(recording_problems(workspace, recording)),
        "Channels": ", ".join(channel.name for channel in recording.channels) or "no signals",
    }


def nights_table(workspace: Workspace, recordings: Sequence[Recording]) -> pd.DataFrame:
    """Return a row for each night. Stages are shares of the epochs that people scored in the analysed span.

    The table is shared, so do not change it. A source file that has moved changes nothing in the store, and
    shows among the warnings within a minute.
    """
    key = (workspace.folder, any(recording.synthetic for recording in recordings))
    period = time.monotonic() // _SECONDS_BETWEEN_SOURCE_CHECKS
    version = (workspace.store.scorings.revision(), period, list(recordings))

    def build() -> pd.DataFrame:
        summaries = _summary_rows(workspace, recordings, key, period)
        return _with_names_and_attributes(workspace, recordings, summaries)

    return _TABLES.get(key, version, build)


def _summary_rows(
    workspace: Workspace, recordings: Sequence[Recording], key: tuple[object, ...], period: float
) -> pd.DataFrame:
    """Return each night's `_summary_row`. Within a period, only those of changed nights are made again."""
    scorings = workspace.store.scorings.by_recording()
    by_id = {}
    versions = {}
    for recording in recordings:
        by_id[recording.id] = recording
        labels = [(scoring.head, scoring.digest) for scoring in scorings.get(recording.id, ())]
        versions[recording.id] = (period, recording, labels)

    def compute(ids: list[str]) -> dict[str, dict[str, object]]:
        return {recording_id: _summary_row(workspace, by_id[recording_id]) for recording_id in ids}

    rows = _ROWS.get_each(key, versions, compute)
    return pd.DataFrame(list(rows.values())).dropna(axis=1, how="all")


def _with_names_and_attributes(
    workspace: Workspace, recordings: Sequence[Recording], summaries: pd.DataFrame
) -> pd.DataFrame:
    people = workspace.store.cohort.people()
    name_rows = []
    attribute_rows = []
    for recording in recordings:
        name_rows.append((recording.id, recording.person))
        of_person = attribute_values(people[recording.person].attributes)
        attribute_rows.append(of_person | attribute_values(recording.attributes))
    names = pd.DataFrame(name_rows, columns=["Night", "Person"])
    attributes = attribute_table(attribute_rows).rename(columns=attribute_label)
    taken = {*names.columns, *summaries.columns, *STAGE_NAMES}
    attributes = attributes.rename(columns={name: f"{name} (attribute)" for name in taken})
    return pd.concat([names, attributes, summaries], axis=1)


def quality_table(workspace: Workspace, recording: Recording) -> pd.DataFrame:
    """Return a row for each channel, with the number of epochs that have each quality flag."""
    flags = workspace.store.cohort.flags(recording.id)
    rows = []
    for channel in recording.channels:
        row = {"Channel": channel.name, "In the file": channel.label, "Hz": channel.rate}
        for flag, label in FLAG_LABELS.items():
            row[label.capitalize()] = int(np.count_nonzero(flags[channel.name] & flag.value))
        rows.append(row)
    return pd.DataFrame(rows)
