"""What the table reader does with evidence that conflicts, is damaged or is missing."""

import datetime as dt
import re
import shlex

import numpy as np
import openpyxl
import pytest

from engine import InputError
from engine.domain.notices import Code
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
    stages, warnings = read(write([*heading, *NIGHT[:9], broken, *NIGHT[10:]]))
    assert stages == [*NIGHT[:9], "?", *NIGHT[10:]] and broken in warnings


def test_a_row_without_a_time_is_not_dropped_without_a_warning(write):
    rows = [f"{'#DIV/0!' if epoch == 9 else 30 * epoch},{stage}" for epoch, stage in enumerate(NIGHT)]
    stages, warnings = read(write(["Onset,Stage", *rows]))
    assert stages[:9] == NIGHT[:9] and stages[10:] == NIGHT[10:] and stages[9] in ("?", NIGHT[9]) and warnings


@pytest.mark.parametrize("jump", [-3600, 3600])
@pytest.mark.parametrize("numbered", [False, True])
def test_daylight_saving_changes_are_corrected(write, jump, numbered):
    change = dt.datetime(2024, 10, 27, 3) if jump < 0 else dt.datetime(2024, 3, 31, 2)
    rows = ["Epoch,Time,Stage" if numbered else "Time,Stage"]
    for epoch, stage in enumerate(NIGHT):
        moment = change + dt.timedelta(seconds=30 * (epoch - 20) + (jump if epoch >= 20 else 0))
        rows.append(f"{f'{epoch + 1},' if numbered else ''}{moment:%Y-%m-%d %H:%M:%S},{stage}")
    stages, warnings = read(write(rows))
    assert stages == NIGHT and warnings


def test_epoch_numbers_that_contradict_the_times_are_asked_about(write):
    rows = [f"{epoch + 1},{30 * epoch + 300 * (epoch > 19)},{stage}" for epoch, stage in enumerate(NIGHT)]
    path = write(["Epoch,Onset,Stage", *rows])
    with pytest.raises(ColumnsError) as question:
        read(path)
    lengths = {len(read(path, columns=reading)[0]) for reading in question.value.readings}
    assert lengths == {len(NIGHT), len(NIGHT) + 10}


def test_nrem_means_the_same_as_a_code_and_as_a_word(write):
    coarse = [{"W": 1, "REM": 3}.get(stage, 2) for stage in NIGHT]
    (hypnogram,) = read_hypnograms(write(map(str, coarse)), stage_codes="1=W,2=NREM,3=REM")
    (worded,) = read_hypnograms(write(["W", "NREM", "REM"][code - 1] for code in coarse))
    assert hypnogram.task == worded.task != "five-stage" and np.array_equal(hypnogram.stages, worded.stages)


def test_an_implausible_hypnogram_gets_a_warning(write, shared):
    assert "N2" in read(write(["N2"] * 700))[1]
    ucd = shared / "hypnograms" / "ucddb018_stage.txt"
    assert "57%" in read(ucd, stage_codes="rk")[1]
    assert read(ucd, stage_codes="ucd")[1] == ""


def test_real_nights_are_like_sleep(shared):
    files = [(path, None) for path in sorted((shared / "sleep-edf-hypnograms").rglob("*_events.tsv"))[::4]]
    files += [(path, "dod") for path in sorted((shared / "dod-h-scorers").rglob("*.json"))[::4]]
    assert len(files) > 70
    for path, codes in files:
        warnings = read_hypnograms(path, stage_codes=codes)[0].warnings
        assert Code.IMPLAUSIBLE_HYPNOGRAM not in [warning.code for warning in warnings], path.name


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
        read(write(["Onset,Stage", *(f"{30 * epoch},{s}" for epoch, s in enumerate(NIGHT))]), columns=columns)


AMBIGUOUS = {
    "two columns of codes": [f"{CODES[a]},{CODES[b]}" for a, b in zip(NIGHT, NIGHT[::-1], strict=True)],
    "lengths without a unit": ["Stage,Duration", *(f"{stage},{count}" for stage, count in BOUTS)],
    "a clock against epochs": ["Epoch,Onset,Stage", *(f"{n},{n * n * 30},{s}" for n, s in enumerate(NIGHT))],
    "other epochs": ["Onset,Stage", *(f"{20 * epoch},{stage}" for epoch, stage in enumerate(NIGHT))],
    "long epochs": ["Onset,Stage", *(f"{40 * epoch},{stage}" for epoch, stage in enumerate(NIGHT))],
    "unknown words": [{"W": "up", "REM": "dream;ing"}.get(stage, stage) for stage in NIGHT],
    "numbers": [str(CODES[stage]) for stage in NIGHT],
}


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_following_the_remedies_leads_to_a_night(write, tmp_path, name):
    """Act as a user who pastes the first flag that each message offers."""
    path, flags = write(AMBIGUOUS[name]), {"--epoch-seconds": "30"}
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


def test_inspect_does_not_change_or_need_a_store_that_it_cannot_read(write, tmp_path):
    path = write(["Stage", *NIGHT])
    store = tmp_path / "workspace" / "somnoscope.duckdb"
    store.parent.mkdir()
    store.write_bytes(b"not a database")
    assert cli_here(store.parent, "inspect", path)["stages"] == NIGHT
    assert list(store.parent.iterdir()) == [store] and store.read_bytes() == b"not a database"
