"""One random night, written in every combination of layout, time spelling and distracting columns.

It reads back as that night, or as a question of which one reading is that night. It is never another night.
"""

import datetime as dt
import itertools
import math
from collections import Counter

import numpy as np
import pytest

from engine.domain.stages import STAGE_NAMES
from engine.recordings.errors import ColumnsError, UnknownCodesError
from engine.recordings.hypnograms import read_hypnograms
from tests.support import EFFORT

START = dt.datetime(2024, 1, 9, 23, 41, 30)
SEEDS = range(math.ceil(EFFORT))


def on_the_clock(form):
    return lambda seconds: (START + dt.timedelta(seconds=seconds)).strftime(form)


def as_span(seconds):
    return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"


# How a moment and a duration are written, and what a heading would say of their unit.
SPELLINGS = {
    "seconds": (str, str, " (s)"),
    "seconds, no unit": ("{:.3f}".format, "{:.3f}".format, ""),
    "milliseconds": (lambda s: str(1000 * s), lambda s: str(1000 * s), ""),
    "minutes": (lambda s: f"{s / 60:g}", lambda s: f"{s / 60:g}", " [min]"),
    "minutes, no unit": (lambda s: f"{s / 60:g}", lambda s: f"{s / 60:g}", ""),
    "hours": (lambda s: f"{s / 3600:.6f}", lambda s: f"{s / 3600:.6f}", ""),
    "epochs": (lambda s: str(s // 30), lambda s: str(s // 30), " (epochs)"),
    "epochs, no unit": (lambda s: str(s // 30), lambda s: str(s // 30), ""),
    "elapsed h:mm:ss": (as_span, as_span, ""),
    "elapsed mm:ss": (lambda s: f"{s // 60:02}:{s % 60:02}", lambda s: f"{s // 60:02}:{s % 60:02}", ""),
    "clock": (on_the_clock("%H:%M:%S"), str, ""),
    "12-hour clock": (on_the_clock("%I:%M:%S %p"), as_span, ""),
    "12 hours, no half": (on_the_clock("%I:%M:%S"), str, ""),
    "dated": (on_the_clock("%d/%m/%Y %H:%M:%S"), str, ""),
    "with an offset": (on_the_clock("%Y-%m-%dT%H:%M:%S+01:00"), str, ""),
    "unix": (lambda s: str(1704843690 + s), str, ""),
    "excel": (lambda s: f"{45300 + (85290 + s) / 86400:.9f}", str, ""),
}
HEADINGS = {
    "stage": "Stage",
    "epoch": "Epoch",
    "onset": "Start",
    "time": "Time",
    "end": "End",
    "duration": "Duration",
}
# Whether a row is a bout, and its columns.
LAYOUTS = {
    "list": (False, ["stage"]),
    "numbered": (False, ["epoch", "stage"]),
    "timed": (False, ["time", "stage"]),
    "numbered and timed": (False, ["epoch", "time", "stage"]),
    "stage first": (False, ["stage", "onset", "duration"]),
    "epochs by their ends": (False, ["end", "stage"]),
    "bouts by start and duration": (True, ["onset", "duration", "stage"]),
    "bouts by start and end": (True, ["onset", "end", "stage"]),
    "bouts by end": (True, ["stage", "end"]),
    "bouts by end and duration": (True, ["stage", "end", "duration"]),
    "bouts by duration": (True, ["stage", "duration"]),
    "bouts by epoch and duration": (True, ["epoch", "duration", "stage"]),
    "changes": (True, ["time", "stage"]),
    "changes by epoch": (True, ["epoch", "stage"]),
}
EXTRA_COLUMNS = {
    "none": None,
    "position": ("BodyPos", lambda random, count: np.repeat(random.choice(list("RLS"), count), 9)[:count]),
    "position code": ("Pos", lambda random, count: np.repeat(random.integers(1, 5, count), 7)[:count]),
    "heart rate": ("HR", lambda random, count: random.integers(48, 90, count)),
    "flag": ("Artefact", lambda random, count: (random.random(count) < 0.2).astype(int)),
    "yes or no": ("Checked", lambda random, count: random.choice(list("YN"), count)),
    "row number": ("", lambda random, count: np.arange(count)),
}
WORDS = {"words": (STAGE_NAMES, None), "codes": ("01235", "isruc")}


def random_night(random):
    """Its last bout is one epoch, as a list of changes cannot say how long that lasts."""
    stages = [0]
    while len(stages) < 14:
        stages.append(random.choice([stage for stage in range(5) if stage != stages[-1]]))
    return np.repeat(stages, [*random.integers(1, 9, len(stages) - 1), 1])


def table_text(night, layout, spelling, distraction, words, has_headings, random):
    in_bouts, roles = LAYOUTS[layout]
    moment, duration, unit = SPELLINGS[spelling]
    firsts = np.flatnonzero(np.r_[True, np.diff(night) != 0]) if in_bouts else np.arange(len(night))
    rows = []
    for first, last in zip(firsts.tolist(), [*firsts[1:].tolist(), len(night)], strict=True):
        cells = {"stage": WORDS[words][0][night[first]], "epoch": str(first + 1), "end": moment(30 * last)}
        cells |= {
            "onset": moment(30 * first),
            "time": moment(30 * first),
            "duration": duration(30 * (last - first)),
        }
        rows.append([cells[role] for role in roles])
    headings = [HEADINGS[role] + (unit if role not in ("stage", "epoch") else "") for role in roles]
    if EXTRA_COLUMNS[distraction]:
        heading, values = EXTRA_COLUMNS[distraction]
        at = 0 if distraction == "row number" else random.integers(len(roles) + 1)
        headings.insert(at, heading)
        for row, value in zip(rows, values(random, len(rows)), strict=True):
            row.insert(at, str(value))
    return "\n".join(map(";".join, [headings] * has_headings + rows))


def determines_the_night(layout, spelling):
    """Ends on a clock do not say when the first bout began, and a list without times has one spelling."""
    roles = set(LAYOUTS[layout][1])
    if not roles - {"stage", "epoch"}:
        return spelling == "seconds"
    on_a_clock = list(SPELLINGS).index(spelling) >= list(SPELLINGS).index("clock")
    return not (layout == "bouts by end" and on_a_clock)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_night_reads_back_or_raises_a_question(tmp_path, layout, seed):
    random, path = np.random.default_rng([seed, list(LAYOUTS).index(layout)]), tmp_path / "night.csv"
    night, asked, wrong = random_night(random), Counter(), []

    def reads_correctly(**options):
        found = read_hypnograms(path, **options)[0]
        return found.stages.tolist() == night.tolist() and found.epoch_seconds == 30

    cases = list(itertools.product(SPELLINGS, EXTRA_COLUMNS, WORDS, (True, False)))
    is_tried = np.random.default_rng(seed).random(len(cases)) < EFFORT
    for spelling, distraction, words, has_headings in itertools.compress(cases, is_tried):
        if not determines_the_night(layout, spelling):
            continue
        path.write_text(table_text(night, layout, spelling, distraction, words, has_headings, random))
        codes, case = WORDS[words][1], (spelling, distraction, words, has_headings)
        try:
            if not reads_correctly(stage_codes=codes):
                wrong.append((case, "another night", read_hypnograms(path, stage_codes=codes)[0].columns))
        except ColumnsError as question:
            asked[has_headings] += 1
            answers = []
            for reading in question.readings:
                try:
                    answers.append(reads_correctly(stage_codes=codes, columns=reading))
                except UnknownCodesError:
                    answers.append(False)
            if has_headings and not any(answers):
                wrong.append((case, question.cause, question.readings))
        asked["all"] += 1
    assert not wrong, f"{len(wrong)}: " + "\n".join(map(str, wrong[:: 1 + len(wrong) // 12]))
    assert asked[True] <= asked["all"] / 10, "a table with headings should seldom be ambiguous"
