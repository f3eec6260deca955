"""What the table reader does with evidence that conflicts, is damaged or is missing."""

import datetime as dt
import re
import shlex

import numpy as np
import openpyxl
import pytest

from engine import InputError
from engine.domain.stages import stage_names
from engine.recordings.errors import ColumnsError
from engine.recordings.hypnograms import read_hypnograms
from tests.support import cli_here

BOUTS = [("W", 4), ("N1", 2), ("N2", 9), ("N3", 7), ("N2", 3), ("REM", 5), ("W", 2), ("N2", 8)]
NIGHT = [stage for stage, count in BOUTS for _ in range(count)]
CODES = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 4}


@pytest.fixture
def write(tmp_path):
    def file(rows, name="scoring.csv"):
        (tmp_path / name).write_text("\n".join(rows))
        return tmp_path / name

    return file


def read(path, **options):
    hypnogram = read_hypnograms(path, **options)[0]
    return stage_names(hypnogram.stages), " ".join(hypnogram.warnings)


@pytest.mark.parametrize("broken", ["#DIV/0!", "#N/A", "#REF!"])
@pytest.mark.parametrize("heading", [[], ["Stage"]])
def test_a_spreadsheet_error_keeps_its_epoch_and_is_named(write, broken, heading):
    stages, said = read(write([*heading, *NIGHT[:9], broken, *NIGHT[10:]]))
    assert stages == [*NIGHT[:9], "?", *NIGHT[10:]] and broken in said


def test_a_row_without_a_time_is_not_dropped_in_silence(write):
    rows = [f"{'#DIV/0!' if at == 9 else 30 * at},{stage}" for at, stage in enumerate(NIGHT)]
    stages, said = read(write(["Onset,Stage", *rows]))
    assert stages[:9] == NIGHT[:9] and stages[10:] == NIGHT[10:] and stages[9] in ("?", NIGHT[9]) and said


@pytest.mark.parametrize("jump", [-3600, 3600])
@pytest.mark.parametrize("numbered", [False, True])
def test_both_clock_changes(write, jump, numbered):
    change = dt.datetime(2024, 10, 27, 3) if jump < 0 else dt.datetime(2024, 3, 31, 2)
    rows = ["Epoch,Time,Stage" if numbered else "Time,Stage"]
    for at, stage in enumerate(NIGHT):
        moment = change + dt.timedelta(seconds=30 * (at - 20) + (jump if at >= 20 else 0))
        rows.append(f"{f'{at + 1},' if numbered else ''}{moment:%Y-%m-%d %H:%M:%S},{stage}")
    stages, said = read(write(rows))
    assert stages == NIGHT and said


def test_epoch_numbers_that_contradict_the_times_are_asked_about(write):
    rows = [f"{at + 1},{30 * at + 300 * (at > 19)},{stage}" for at, stage in enumerate(NIGHT)]
    path = write(["Epoch,Onset,Stage", *rows])
    with pytest.raises(ColumnsError) as question:
        read(path)
    lengths = {len(read(path, columns=reading)[0]) for reading in question.value.readings}
    assert lengths == {len(NIGHT), len(NIGHT) + 10}


def test_nrem_as_a_code_is_as_nrem_in_words(write):
    coarse = [{"W": 1, "REM": 3}.get(stage, 2) for stage in NIGHT]
    (hypnogram,) = read_hypnograms(write(map(str, coarse)), stage_codes="1=W,2=NREM,3=REM")
    (worded,) = read_hypnograms(write(["W", "NREM", "REM"][code - 1] for code in coarse))
    assert hypnogram.task == worded.task != "five-stage" and np.array_equal(hypnogram.stages, worded.stages)


def test_a_reading_that_is_not_like_sleep_is_warned_of(write, shared):
    assert "N2" in read(write(["N2"] * 700))[1]
    ucd = shared / "hypnograms" / "ucddb018_stage.txt"
    assert "57%" in read(ucd, stage_codes="rk")[1]
    assert read(ucd, stage_codes="ucd")[1] == ""


def test_real_nights_are_like_sleep(shared):
    files = [(path, None) for path in sorted((shared / "sleep-edf-hypnograms").rglob("*_events.tsv"))[::4]]
    files += [(path, "dod") for path in sorted((shared / "dod-h-scorers").rglob("*.json"))[::4]]
    doubted = [path.name for path, codes in files if "which is" in read(path, stage_codes=codes)[1]]
    assert len(files) > 70 and doubted == []


def test_the_sheet_and_the_columns_can_be_named(tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "First pass"
    second = book.create_sheet("Second pass")
    for stage, other in zip(["Stage", *NIGHT], ["Stage", *NIGHT[::-1]], strict=True):
        book.active.append([stage])
        second.append([other])
    book.save(tmp_path / "both.xlsx")
    with pytest.raises(ColumnsError, match="First pass"):
        read(tmp_path / "both.xlsx")
    assert read(tmp_path / "both.xlsx", columns="sheet=second pass,stage=Stage")[0] == NIGHT[::-1]
    assert read(tmp_path / "both.xlsx", columns="sheet=1")[0] == NIGHT


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("stage=9", "no column '9'"),
        ("sheet=4", "no sheet"),
        ("onset=1:weeks", "not understood"),
        ("x", "not under"),
    ],
)
def test_a_wrong_answer_is_explained(write, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(write(["Onset,Stage", *(f"{30 * at},{s}" for at, s in enumerate(NIGHT))]), columns=columns)


DOUBTFUL = {
    "two columns of codes": [f"{CODES[a]},{CODES[b]}" for a, b in zip(NIGHT, NIGHT[::-1], strict=True)],
    "lengths without a unit": ["Stage,Duration", *(f"{stage},{count}" for stage, count in BOUTS)],
    "a clock against epochs": ["Epoch,Onset,Stage", *(f"{n},{n * n * 30},{s}" for n, s in enumerate(NIGHT))],
    "other epochs": ["Onset,Stage", *(f"{20 * at},{stage}" for at, stage in enumerate(NIGHT))],
    "long epochs": ["Onset,Stage", *(f"{40 * at},{stage}" for at, stage in enumerate(NIGHT))],
    "unknown words": [{"W": "up", "REM": "dream;ing"}.get(stage, stage) for stage in NIGHT],
    "numbers": [str(CODES[stage]) for stage in NIGHT],
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_following_the_remedies_leads_to_a_night(write, tmp_path, name):
    """As a user would, who pastes the first flag that each message offers."""
    path, flags = write(DOUBTFUL[name]), {"--epoch-seconds": "30"}
    for _ in range(4):
        try:
            found = cli_here(
                tmp_path / "w", "inspect", path, *(part for pair in flags.items() for part in pair)
            )
            break
        except InputError as error:
            offered = re.search(r"(--[a-z-]+) (\"[^\"]*\"|[^\s)]*[^\s).,;])", error.remedy)
            assert offered, error
            flags[offered[1]] = shlex.split(offered[2])[0].replace("STAGE", "N2")
    else:
        pytest.fail(f"still refused with {flags}")
    assert flags != {"--epoch-seconds": "30"} and len(found["stages"]) >= len(NIGHT)
