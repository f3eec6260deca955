import datetime as dt
import json
from collections import Counter

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.domain.stages import STAGE_NAMES, stage_names
from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms import read_hypnograms
from tests.making import edf_bytes

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "N3", "N2", "REM", "REM", "W", "W"]
RK = {"W": 0, "N1": 1, "N2": 2, "N3": 4, "REM": 5}


@pytest.fixture
def read(tmp_path):
    def first(content, name="scoring.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_hypnograms(tmp_path / name, **options)[0]

    return first


def names(hypnogram):
    return stage_names(hypnogram.stages)


def clock(epoch):
    return dt.datetime(2020, 1, 31, 23, 58) + dt.timedelta(seconds=30 * epoch)


def lines(head, row, stages):
    return "\n".join([*filter(None, [head]), *(row(at, stage) for at, stage in enumerate(stages))])


LAYOUTS = {
    "list": lambda stages: "\n".join(stages),
    "by epoch": lambda stages: lines("Epoch;Stage", lambda at, s: f"{at + 1};{s}", stages),
    "by onset": lambda stages: lines("onset\tduration\tstage", lambda at, s: f"{30 * at}\t30\t{s}", stages),
    "by clock": lambda stages: lines("Time,Stage", lambda at, s: f"{clock(at):%H:%M:%S},{s}", stages),
    "12 hours": lambda stages: lines("Time,Stage", lambda at, s: f"{clock(at):%I:%M:%S %p},{s}", stages),
    "domino": lambda stages: lines(
        "Signal ID: SchlafProfil\\profil\nRate: 30 s\n",
        lambda at, s: f"{clock(at):%d.%m.%Y %H:%M:%S},000; {s}",
        stages,
    ),
    "remlogic": lambda stages: lines(
        "RemLogic Event Export\nPatient:\tX\n\nSleep Stage\tTime [hh:mm:ss]\tEvent\tDuration[s]",
        lambda at, s: f"{s}\t{clock(at):%H:%M:%S}\tSLEEP-{s}\t30\n{s}\t{clock(at):%H:%M:%S}\tMCAP-A1\t4",
        stages,
    ),
    "json": json.dumps,
    "one line": lambda stages: "# exported\n" + ",".join(stages),
    "profusion": lambda stages: (
        "<CMPStudyConfig><EpochLength>30</EpochLength><SleepStages>"
        + lines("", lambda at, s: f"<SleepStage>{RK[s]}</SleepStage>", stages)
        + "</SleepStages></CMPStudyConfig>"
    ),
    "edf": lambda stages: edf_bytes(
        [], notes=[(30 * at, 30, f"Sleep stage {s}") for at, s in enumerate(stages)]
    ),
}


def test_every_real_export_gives_its_counts(shared):
    expected = json.loads((shared / "hypnograms/expected.json").read_text())
    assert len(expected) >= 19
    for name, known in expected.items():
        found = read_hypnograms(shared / "hypnograms" / name, stage_codes=known.get("stage_codes"))[0]
        counts = Counter(names(found))
        assert {stage: counts[stage] for stage in STAGE_NAMES} == known["counts"], name


def test_one_real_scoring_in_five_layouts_is_the_same_epoch_by_epoch(shared):
    plain = names(read_hypnograms(shared / "hypnograms/1_1.txt", stage_codes="isruc")[0])
    for name in ("1_1.xlsx", "made-profusion.xml", "made-nsrr.xml", "made-domino.txt"):
        assert names(read_hypnograms(shared / "hypnograms" / name)[0]) == plain, name


@pytest.mark.parametrize("layout", LAYOUTS)
@given(stages=st.lists(st.sampled_from(STAGE_NAMES), min_size=4, max_size=30))
def test_any_night_reads_back_from_any_layout(read, layout, stages):
    assert names(read(LAYOUTS[layout](stages))) == stages


@given(
    layout=st.sampled_from([name for name in LAYOUTS if name != "edf"]),
    encoding=st.sampled_from(["utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_encodings_and_line_ends_change_nothing(read, layout, encoding, newline):
    assert names(read((LAYOUTS[layout](NIGHT) + "\n\n").replace("\n", newline).encode(encoding))) == NIGHT


@pytest.mark.parametrize("layout", LAYOUTS)
@given(
    at=st.floats(0, 1),
    cut=st.integers(0, 20),
    junk=st.binary(max_size=6) | st.sampled_from([b"-", b"9" * 12, b"1e99"]),
)
def test_a_damaged_hypnogram_is_read_or_clearly_refused(read, layout, at, cut, junk):
    content = LAYOUTS[layout](NIGHT)
    content = content if isinstance(content, bytes) else content.encode()
    place = int(at * len(content))
    try:
        assert set(names(read(content[:place] + junk + content[place + cut :]))) <= {*STAGE_NAMES, "?"}
    except InputError as error:
        assert "scoring.txt" in str(error) and error.remedy


@pytest.mark.parametrize(
    "words",
    [
        "wake|n1|n2|n3|rem",
        "Sleep stage W|Sleep stage 1|Sleep stage 2|Sleep stage 4|Sleep stage R",
        "S0|S1|S2|S3|REM",
        "Wach|Stadium 1|Stadium 2|Tiefschlaf|REM",
        "Éveil|Stade 1|Stade 2|Stade 3|Sommeil paradoxal",
        "Vigilia|Fase I|Fase II|Fase III|MOR",
        "Veglia|Stadio 1|Stadio 2|Stadio 3|Sonno REM",
    ],
)
def test_labels_in_other_systems_and_languages(read, words):
    assert names(read(words.replace("|", "\n"))) == list(STAGE_NAMES)


def test_infant_labels_serve_only_the_coarser_tasks(read):
    found = read("Wake\nQuiet sleep\nActive sleep\nIndeterminate")
    assert (names(found), found.task) == (["W", "N2", "REM", "?"], "three-stage")


def test_bare_numbers_get_a_question_and_never_a_guess(read):
    with pytest.raises(UnknownCodesError, match="--stage-codes") as asked:
        read("0\n1\n2\n4\n4")
    assert asked.value.labels == ("0", "1", "2", "4", "4")
    assert names(read("0\n1\n2\n4", stage_codes="aasm")) == ["W", "N1", "N2", "REM"]
    assert names(read("0\n1\n2\n4", stage_codes="ucd")) == ["W", "REM", "N1", "N3"]
    with pytest.raises(UnknownCodesError, match="'4'"):
        read("0\n1\n2\n4", stage_codes="isruc")


def test_a_legend_explains_the_numbers(read):
    assert names(read("# 0 = Wake, 1 = REM, 2 = N2\n0\n1\n2")) == ["W", "REM", "N2"]


def test_an_unknown_word_is_not_silently_unscored(read):
    with pytest.raises(UnknownCodesError, match="Drowsy"):
        read("W\nDrowsy\nN2")


def test_gaps_and_movement_keep_their_place(read):
    assert names(read("onset,duration,stage\n0,30,W\n30,30,MT\n120,60,N2")) == [
        "W",
        "?",
        "?",
        "?",
        "N2",
        "N2",
    ]


def test_durations_of_30_1_seconds_snap_to_the_grid(read):
    night = NIGHT * 80
    assert (
        names(read(lines("onset,duration,stage", lambda at, s: f"{30.1 * at:.1f},30.1,{s}", night))) == night
    )


def test_another_epoch_length_is_reported(read):
    content = lines("onset,duration,stage", lambda at, s: f"{20 * at},20,{s}", NIGHT)
    assert read(content).epoch_seconds == 20
    with pytest.raises(InputError, match="epochs of 20 s, not 30 s"):
        read(content, epoch_seconds=30)


def test_lights_are_kept(read):
    found = read(
        edf_bytes([], notes=[(0, 300, "Sleep stage W"), (45, 0, "Lights off"), (280, 0, "Licht an")])
    )
    assert (found.lights_off, found.lights_on) == (45, 280)


def test_several_scorers_in_one_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Study of 2020"], [], ["Epoch", "Scorer 1", "Scorer 2"], [1, "W", "W"], [2, "N1", "N2"]]:
        book.active.append(row)
    book.save(tmp_path / "both.xlsx")
    assert list(map(names, read_hypnograms(tmp_path / "both.xlsx"))) == [["W", "N1"], ["W", "N2"]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY x "W"><!ENTITY y "&x;&x;">]><a><SleepStage>&y;</SleepStage></a>', "entities"),
        ("onset,duration,stage\n0,30,W\n30,3000000000,N2", "limit is 72 h"),
        ("", "empty"),
        ("[" * 100_000 + "]", "damaged"),
    ],
    ids=["entities", "endless", "empty", "nested"],
)
def test_what_is_beyond_the_limits_is_refused(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_a_huge_hypnogram_is_refused_by_its_size(tmp_path):
    with (tmp_path / "huge.txt").open("wb") as file:
        file.write(b"W\n" * 200)
        file.truncate(40 * 2**20)
    with pytest.raises(InputError, match="32 MB"):
        read_hypnograms(tmp_path / "huge.txt")
