"""Generate a seeded synthetic cohort in the ISRUC montage, written as a lab's files would be."""

import datetime as dt
from pathlib import Path

import edfio
import numpy as np

from engine.domain.stages import STAGE_NAMES
from engine.recordings.demo.person import (
    SyntheticPerson,
    as_a_second_scorer,
    draw_person,
    draw_stages,
    with_scorer_errors,
)
from engine.recordings.demo.signals import synthesise
from engine.recordings.signals.edf import SYNTHETIC_MARK
from engine.support.arrays import Array, run_bounds
from engine.support.files import atomic_replacement, write_atomically
from engine.support.parallel import Progress, map_threads, no_progress

SEED = 2013
PEOPLE = 8
HOURS = 7.0
_PREVIEW_HOURS = 1.0
_EPOCH_SECONDS = 30
_EPOCHS_PER_HOUR = 3600 // _EPOCH_SECONDS
_LIGHTS_MARGIN_SECONDS = 60


def _people(count: int) -> list[SyntheticPerson]:
    return [draw_person(number, np.random.default_rng([SEED, number])) for number in range(count)]


def write_preview(folder: Path, name: str) -> None:
    """Write two short nights, which are just enough to cross-validate and to reach every stage."""
    folder.mkdir(parents=True, exist_ok=True)
    for number, person in enumerate(_people(2), 1):
        _write_night(folder, f"{name}-{number}", person, _PREVIEW_HOURS)


def write_demo(
    folder: Path, people: int = PEOPLE, hours: float = HOURS, progress: Progress = no_progress
) -> None:
    """Write a recording and two scorers' hypnograms for each person, and the subject table."""
    folder.mkdir(parents=True, exist_ok=True)
    cohort = _people(people)
    written = map_threads(lambda person: _write_night(folder, person.name, person, hours), cohort)
    for done, _ in enumerate(written, 1):
        progress(done / people, f"Made synthetic night {done} of {people}")
    rows = [f"{person.name},{person.age},{person.sex},{person.diagnosis},{person.site}" for person in cohort]
    write_atomically(folder / "subjects.csv", "\n".join(["subject,age,sex,diagnosis,cohort", *rows]).encode())


def _write_night(folder: Path, name: str, person: SyntheticPerson, hours: float) -> None:
    random = np.random.default_rng([SEED, person.number, 1])
    stages = draw_stages(person, round(hours * _EPOCHS_PER_HOUR * random.uniform(0.94, 1.06)), random)
    start = dt.time(22, int(random.integers(15, 60)))
    signals = []
    for label, rate, limit, values in synthesise(person, stages, random):
        clipped = np.clip(values, -limit, limit, dtype=float)
        signals.append(
            edfio.EdfSignal(
                clipped, rate, label=label, physical_dimension="uV", physical_range=(-limit, limit)
            )
        )
    with atomic_replacement(folder / f"{name}-PSG.edf") as temporary:
        header = edfio.Recording(equipment_code=SYNTHETIC_MARK)
        edf = edfio.Edf(signals, recording=header, starttime=start, data_record_duration=_EPOCH_SECONDS)
        edf.write(temporary)
    scorings = {
        "Hypnogram": with_scorer_errors(stages, random),
        "Second scorer": as_a_second_scorer(stages, random),
    }
    for scorer, scored in scorings.items():
        with atomic_replacement(folder / f"{name}-{scorer}.edf") as temporary:
            edfio.Edf([], starttime=start, annotations=_annotations(scored)).write(temporary)


def _annotations(stages: Array) -> list[edfio.EdfAnnotation]:
    annotations = [edfio.EdfAnnotation(_LIGHTS_MARGIN_SECONDS, None, "Lights off")]
    for first, last in zip(*run_bounds(stages), strict=True):
        onset = _EPOCH_SECONDS * int(first)
        duration = _EPOCH_SECONDS * int(last - first)
        annotations.append(edfio.EdfAnnotation(onset, duration, f"Sleep stage {STAGE_NAMES[stages[first]]}"))
    lights_on = _EPOCH_SECONDS * len(stages) - _LIGHTS_MARGIN_SECONDS
    annotations.append(edfio.EdfAnnotation(lights_on, None, "Lights on"))
    return annotations
