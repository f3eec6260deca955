"""The cohort at a glance."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.arrays import Array
from engine.cohort.extraction import source_problem
from engine.cohort.table import analysed_span, reference_stages
from engine.recordings.quality import FLAG_WORDS
from engine.stages import STAGE_NAMES
from engine.store.records import Recording
from engine.workspace import Workspace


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


def problems_of(workspace: Workspace, recording: Recording) -> list[str]:
    moved = source_problem(recording, workspace.real_path(recording.path), verify=True)
    return [*([str(moved)] if moved else []), *recording.warnings]


def nights_table(workspace: Workspace, recordings: Sequence[Recording]) -> pd.DataFrame:
    people, rows = workspace.store.cohort.people(), []
    for recording in recordings:
        person, counts = people[recording.person], stage_counts(workspace, recording)
        rows.append(
            {
                "Night": recording.id,
                "Person": person.id,
                "Age": person.age,
                "Sex": person.sex,
                "Diagnosis": person.diagnosis,
                "Cohort": person.cohort,
                "Hours": round(recording.grid.stop / 3600, 1),
                "Scored epochs": int(counts.sum()),
                **{
                    name: count / counts.sum() if counts.sum() else None
                    for name, count in zip(STAGE_NAMES, counts, strict=True)
                },
                "Warnings": len(problems_of(workspace, recording)),
                "Channels": ", ".join(channel.name for channel in recording.channels),
            }
        )
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def quality_table(workspace: Workspace, recording: Recording) -> pd.DataFrame:
    flags = workspace.store.cohort.flags(recording.id)
    return pd.DataFrame(
        {"Channel": channel.name, "In the file": channel.label, "Hz": channel.rate}
        | {
            word.capitalize(): int((flags[channel.name] & flag.value > 0).sum())
            for flag, word in FLAG_WORDS.items()
        }
        for channel in recording.channels
    )
