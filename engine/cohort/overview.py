"""The cohort at a glance."""

import time
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.cohort.attribute_table import attribute_table
from engine.cohort.sources import source_problem
from engine.cohort.table import analysed_span, reference_stages
from engine.domain.attributes import attribute_label
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, Origin
from engine.quality.flags import FLAG_LABELS
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Recording, Scoring, attribute_values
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
    """Scored epochs of each stage within the analysed span."""
    if not recording.reference:
        return np.zeros(len(STAGE_NAMES), int)
    stages = reference_stages(workspace, recording)
    analysed = stages[slice(*analysed_span(recording, stages))]
    return np.bincount(analysed[analysed >= 0], minlength=len(STAGE_NAMES))


def count_cohort(workspace: Workspace, recordings: Sequence[Recording]) -> dict[str, int]:
    return {
        "n_subjects": len({recording.person for recording in recordings}),
        "n_recordings": len(recordings),
        "n_epochs": sum(int(stage_counts(workspace, recording).sum()) for recording in recordings),
    }


def origin_text(scoring: Scoring, recording: Recording) -> str:
    """Who gave a scoring's labels, in a few words."""
    if not scoring.origins.any():
        return "scored synthetically" if recording.synthetic else "scored by a person"
    by_people = scoring.count(Origin.SCORER) + scoring.count(Origin.REVIEWED)
    if not by_people:
        return "scored by a model, not reviewed"
    staged = int((scoring.stages >= 0).sum())
    share = f"{100 * by_people // staged} %" if 100 * by_people >= staged else "under 1 %"
    return f"scored by a model; {by_people:,} of {staged:,} epochs reviewed by a person, or {share}"


def calibration_notes(recording: Recording) -> list[Notice]:
    names = [channel.name for channel in recording.channels if not channel.is_calibrated]
    if not names:
        return []
    return [
        Notice(
            Code.AMPLITUDE_UNIT,
            f"Uncalibrated: {listed(names)}. Amplitudes are not true µV, so N3's 75 µV rule cannot be used.",
        )
    ]


def night_warnings(recording: Recording, scorings: Sequence[Scoring]) -> list[Notice]:
    """All that is amiss with a night's signals and imported hypnograms, but for a source that has moved."""
    warnings = list(recording.warnings)
    files = [scoring for scoring in scorings if scoring.head.is_from_file and not scoring.head.replaced]
    for scoring in files:
        warnings += [warning.about(scoring.head.name) for warning in scoring.head.warnings]
        if scoring.origins.any():
            origin = origin_text(scoring, recording)
            warnings.append(
                Notice(
                    Code.MODEL_LABELS,
                    f"{scoring.head.name} was {origin}. Only people's labels are learned from.",
                )
            )
    if not files and not recording.reference:
        warnings.append(NO_HYPNOGRAM)
    if recording.label_warning:
        warnings.append(recording.label_warning)
    if recording.duplicate_of:
        warnings.append(
            Notice(
                Code.DUPLICATE,
                f"It looks like the same recording as {recording.duplicate_of}; "
                "a duplicate leaks across folds. Delete one.",
            )
        )
    return warnings


def recording_problems(workspace: Workspace, recording: Recording) -> list[Notice]:
    warnings = night_warnings(recording, workspace.store.scorings.of(recording.id))
    if recording.path and (moved := source_problem(recording, workspace.real_path(recording.path))):
        warnings.insert(0, Notice(Code.SOURCE_MISSING, str(moved)))
    return warnings


def _figures(workspace: Workspace, recording: Recording) -> dict[str, object]:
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
    return _TABLES.get(key, version, lambda: _build_nights_table(workspace, recordings, key, period))


def _build_nights_table(
    workspace: Workspace, recordings: Sequence[Recording], key: tuple[object, ...], period: float
) -> pd.DataFrame:
    people, scorings = workspace.store.cohort.people(), workspace.store.scorings.by_recording()
    nights = {night.id: night for night in recordings}
    marks = {
        name: (period, night, [(scoring.head, scoring.digest) for scoring in scorings.get(name, ())])
        for name, night in nights.items()
    }
    rows = _ROWS.get_each(
        key, marks, lambda names: {name: _figures(workspace, nights[name]) for name in names}
    )
    names = pd.DataFrame({"Night": list(rows), "Person": [night.person for night in recordings]})
    figures = pd.DataFrame(list(rows.values())).dropna(axis=1, how="all")
    attributes = attribute_table(
        [
            attribute_values(people[night.person].attributes) | attribute_values(night.attributes)
            for night in recordings
        ],
        attribute_label,
    )
    taken = {*names.columns, *figures.columns, *STAGE_NAMES}
    attributes.columns = [f"{name} (attribute)" if name in taken else name for name in attributes.columns]
    return pd.concat([names, attributes, figures], axis=1)


def quality_table(workspace: Workspace, recording: Recording) -> pd.DataFrame:
    flags = workspace.store.cohort.flags(recording.id)
    return pd.DataFrame(
        {"Channel": channel.name, "In the file": channel.label, "Hz": channel.rate}
        | {
            word.capitalize(): int((flags[channel.name] & flag.value > 0).sum())
            for flag, word in FLAG_LABELS.items()
        }
        for channel in recording.channels
    )
