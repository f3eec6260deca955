"""A seeded synthetic cohort in the ISRUC montage, written as a lab's files would be."""

import datetime as dt
from pathlib import Path

import edfio
import numpy as np

from engine.domain.stages import STAGE_NAMES
from engine.recordings.demo.person import (
    Person,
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
PEOPLE, HOURS = 8, 7.0
_PREVIEW_HOURS = 1.0


def _people(count: int) -> list[Person]:
    return [draw_person(number, np.random.default_rng([SEED, number])) for number in range(count)]


def write_preview(folder: Path, name: str) -> None:
    """The fewest people that can be validated on, for just long enough to reach every stage."""
    folder.mkdir(parents=True, exist_ok=True)
    for at, person in enumerate(_people(2), 1):
        _write_night(folder, f"{name}-{at}", person, _PREVIEW_HOURS)


def write_demo(
    folder: Path, people: int = PEOPLE, hours: float = HOURS, progress: Progress = no_progress
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    cohort = _people(people)
    written = map_threads(lambda person: _write_night(folder, person.name, person, hours), cohort)
    for done, _ in enumerate(written, 1):
        progress(done / people, f"Made synthetic night {done} of {people}")
    rows = [f"{person.name},{person.age},{person.sex},{person.diagnosis},{person.site}" for person in cohort]
    write_atomically(folder / "subjects.csv", "\n".join(["subject,age,sex,diagnosis,cohort", *rows]).encode())


def _write_night(folder: Path, name: str, person: Person, hours: float) -> None:
    random = np.random.default_rng([SEED, person.number, 1])
    stages = draw_stages(person, round(hours * 120 * random.uniform(0.94, 1.06)), random)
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
        origin = edfio.Recording(equipment_code=SYNTHETIC_MARK)
        edfio.Edf(signals, recording=origin, starttime=start, data_record_duration=30).write(temporary)
    first = with_scorer_errors(stages, random)
    for scorer, scored in (("Hypnogram", first), ("Second scorer", as_a_second_scorer(stages, random))):
        with atomic_replacement(folder / f"{name}-{scorer}.edf") as temporary:
            edfio.Edf([], starttime=start, annotations=_annotations(scored)).write(temporary)


def _annotations(stages: Array) -> list[edfio.EdfAnnotation]:
    notes = [
        edfio.EdfAnnotation(
            30 * int(first), 30 * int(last - first), f"Sleep stage {STAGE_NAMES[stages[first]]}"
        )
        for first, last in zip(*run_bounds(stages), strict=True)
    ]
    return [
        edfio.EdfAnnotation(60, None, "Lights off"),
        *notes,
        edfio.EdfAnnotation(30 * len(stages) - 60, None, "Lights on"),
    ]
