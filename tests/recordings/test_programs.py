"""Each program's own format, in the variants that it writes."""

import contextlib
import datetime as dt
import json
import random
import struct
from collections import Counter

import pytest

from engine.domain.stages import STAGE_NAMES, Origin
from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms import programs, read_hypnograms
from engine.recordings.hypnograms.source import HypnogramFile
from engine.support.errors import InputError

BOUTS = [("W", 0, 90), ("N1", 90, 120), ("N2", 120, 240), ("N3", 240, 300), ("REM", 300, 420)]
NIGHT = [stage for stage, start, end in BOUTS for _ in range(start, end, 30)]
RK = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "REM": 5}
SLPDB = {"W": "W", "N1": "1", "N2": "2 OA", "N3": "4 L LA", "REM": "R"}
CAP = {"W": "S0", "N1": "S1", "N2": "S2", "N3": "S4", "REM": "REM"}
START = dt.datetime(2021, 3, 9, 23, 57)
START_SECONDS = 23 * 3600 + 57 * 60


def at(seconds, spelling="%H:%M:%S"):
    return (START + dt.timedelta(seconds=seconds)).strftime(spelling)


def iso(seconds):
    return at(seconds, "%Y-%m-%dT%H:%M:%S.0000000")


def bouts(row):
    return "".join(row(*bout) + "\n" for bout in BOUTS)


def epochs(row):
    return "".join(row(stage, 30 * epoch) + "\n" for epoch, stage in enumerate(NIGHT))


ALICE_STAGES = bouts(lambda s, a, b: f'<Stage Type="{s.replace("N", "NonREM")}" Start="{a}"/>')


def alice(user=ALICE_STAGES, machine=""):
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions><Session>'
        f"<RecordingStart>{iso(0)}</RecordingStart><Duration>420</Duration>"
        "<Segments><Segment><Duration>60</Duration></Segment></Segments></Session></Sessions></Acquisition>"
        '<ScoringData><Events><Event Family="User" Type="Comment" Start="30"><Comment>Lights off</Comment>'
        f"</Event></Events><StagingData><MachineStaging><NeuroAdultAASMStaging>{machine}"
        f"</NeuroAdultAASMStaging></MachineStaging><UserStaging><NeuroAdultAASMStaging>{user}"
        "</NeuroAdultAASMStaging></UserStaging></StagingData></ScoringData></PatientStudy>"
    )


def wonambi(**raters):
    text = f"<annotations><dataset><start_time>{iso(0)}</start_time></dataset>"
    for name, stages in raters.items():
        text += f'<rater name="{name}"><stages>'
        for epoch, stage in enumerate(stages):
            text += f"<epoch><epoch_start>{30 * epoch}</epoch_start><epoch_end>{30 * epoch + 30}</epoch_end>"
            text += f"<stage>{stage}</stage></epoch>"
        text += "</stages></rater>"
    return text + "</annotations>"


def scoringhero(sources):
    rows = [
        {"start": 30 * epoch, "end": 30 * epoch + 30, "stage": stage, "digit": 0, "source": source}
        for epoch, (stage, source) in enumerate(zip(NIGHT, sources, strict=True))
    ]
    return json.dumps([rows, []])


def mit(notes):
    content, now = b"", 0
    for sample, text in notes:
        step, now = sample - now, sample
        if step > 1023:
            content += struct.pack("<3H", 59 << 10, step >> 16, step & 0xFFFF)
            step = 0
        content += struct.pack("<2H", 22 << 10 | step, 63 << 10 | len(text)) + text.encode()
        content += bytes(len(text) % 2)
    return content + bytes(2)


def rdann(time):
    return epochs(lambda s, a: f'{time(a)}     "    0    0    0\t{SLPDB[s]}')


SLPDB_NOTES = [(max(1, 7500 * epoch), SLPDB[stage]) for epoch, stage in enumerate(NIGHT)]
FILES = {
    "alice.rml": alice(),
    "wonambi.xml": wonambi(first=NIGHT),
    "hero.json": scoringhero(["human"] * len(NIGHT)),
    "edfbrowser_clock.xml": f"<annotationlist><recording_start_time>{iso(0)}</recording_start_time>"
    + bouts(
        lambda s, a, b: (
            f"<annotation><onset>{iso(a)}</onset><duration>{b - a}</duration>"
            f"<description>{s}</description></annotation>"
        )
    )
    + "</annotationlist>",
    "edfbrowser.txt": "Onset,Duration,Annotation\n+4.0000000,,Cough\n"
    + bouts(lambda s, a, b: f"+{a}.0000000,{b - a},{s}"),
    "edfbrowser_clock.txt": "Onset;Annotation\n" + epochs(lambda s, a: f"{at(a)};Sleep stage {s}"),
    "cyberpsg_clock.xml": '<AnnotationData xmlns="http://tempuri.org/CyberPSG.xsd"><AnnotationTypes>'
    + bouts(lambda s, a, b: f"<AnnotationType><id>t{a}</id><name>{s}</name></AnnotationType>")
    + "</AnnotationTypes><Annotations>"
    + bouts(
        lambda s, a, b: (
            f"<Annotation><annotationTypeId>t{a}</annotationTypeId><startTimeUtc>{iso(a)}</startTimeUtc>"
            f"<endTimeUtc>{iso(b)}</endTimeUtc></Annotation>"
        )
    )
    + "</Annotations></AnnotationData>",
    "snooz.tsv": "group\tname\tstart_sec\tduration_sec\tchannels\ncycle\t1\t0\t420\t[]\n"
    + epochs(lambda s, a: f"stage\t{RK[s]}\t{a}\t30\t[]"),
    "elan.hyp": "time_base 30.0\nsampling_period 0.004\nepoch_nb 14\nepoch_list\n"
    + epochs(lambda s, a: str(RK[s])),
    "visbrain.txt": "*Duration_sec\t420\n*Datafile\ta b.edf\n" + bouts(lambda s, a, b: f"{s}\t{b - 0.01}"),
    "visbrain.csv": "*Duration_sec,420\n" + bouts(lambda s, a, b: f"{s},{b}"),
    "zurich.vis": "0\n1 0\n4 1\n5 2 spindle\n9 4\n11 r\n14 e\n",
    "zurich_every_epoch.txt": "0\n" + epochs(lambda s, a: f"{a // 30 + 1} {'r' if s == 'REM' else RK[s]}"),
    "luna.eannot": epochs(lambda s, a: s),
    "luna3.annot": bouts(lambda s, a, b: f"{s} {a} +{b - a}"),
    "luna_epochs.txt": bouts(lambda s, a, b: f"{s}\t.\te:{a // 30 + 1}\te:{b // 30}"),
    "luna_elapsed.annot": epochs(lambda s, a: f"SleepStage\t{s}\t.\t0+00:{a // 60:02}:{a % 60:02}\t...\t."),
    "luna_clock.annot": "# N1\n" + bouts(lambda s, a, b: f"{s}\t.\tC3\t{at(a, '%H.%M.%S')}\t{at(b)}\t."),
    "luna_dated_clock.annot": bouts(lambda s, a, b: f"{s}\t.\t{at(a, '%d-Mar-%y-%H:%M:%S')}\t+{b - a}"),
    "twin_clock.txt": bouts(lambda s, a, b: f"{at(a)}.00\tSTAGE - {s}\n{at(a + 9)}.40\tAwake")
    + f"{at(420)}.00\tSTAGE - NO STAGE\n",
    "twin_clock.csv": bouts(lambda s, a, b: f"{a // 30 + 1},{at(a)},Stage - {s}") + f"15,{at(420)},Paused\n",
    "twin.stg.txt": "Epoch\tUser-Defined Stage\tCAST-Defined Stage\n"
    + epochs(lambda s, a: f"{a // 30 + 1}\t{RK[s]}\t7"),
    "rdann.txt": rdann(lambda a: f"{a // 60}:{a % 60:02}.000 {250 * a}"),
    "rdann_x.txt": "  Seconds   Minutes     Hours  Type  Sub Chan  Num\tAux\n"
    + rdann(lambda a: f"{a:9.3f} {a / 60:9.5f} {a / 3600:9.7f}"),
    "rdann_clock.txt": rdann(lambda a: f"[{at(a, '%H:%M:%S.000 %d/%m/%Y')}] {250 * a}"),
    "slpdb.st": mit([(0, "## time resolution: 250"), *SLPDB_NOTES]),
    "cap.edf.st": mit(
        [(3840 * epoch, f"SLEEP-{CAP[stage]} 30 {stage} C4") for epoch, stage in enumerate(NIGHT)]
    ),
}


@pytest.fixture
def write(tmp_path):
    def written(name, content):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return written


def names(hypnogram):
    return [STAGE_NAMES[stage] if stage >= 0 else "?" for stage in hypnogram.stages]


def claimants(path):
    source = HypnogramFile(path)
    return [name for name, reader in programs.READERS.items() if reader(source)]


@pytest.mark.parametrize("name", FILES)
def test_each_layout_gives_the_night(write, name):
    path = write(name, FILES[name])
    [hypnogram] = read_hypnograms(path)
    assert len(claimants(path)) == 1
    assert names(hypnogram) == NIGHT
    assert (hypnogram.epoch_seconds, hypnogram.offset) == (20 if "zurich" in name else 30, 0)
    assert hypnogram.by_clock == ("clock" in name)
    if hypnogram.by_clock:
        assert hypnogram.start.seconds == START_SECONDS


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused(write, name):
    content = FILES[name] if isinstance(FILES[name], bytes) else FILES[name].encode()
    chance = random.Random(name)
    for _ in range(12):
        place = chance.randrange(len(content))
        garbled = content[:place] + chance.choice([b"x", b"\n", b"-", b"9e99", b"\t"]) + content[place + 1 :]
        for damaged in (content[:place], garbled):
            with contextlib.suppress(InputError):
                assert len(read_hypnograms(write(name, damaged))[0].stages) > 0


@pytest.mark.parametrize(
    "content",
    [
        "epoch,stage\n1,W\n2,N1\n",
        "Onset,Duration,Annotation\n0,30,W\n30,30,N1\n",
        "W\t0\t30\nN1\t30\t30\n",
        "class\tstart\tstop\nW\t0\t30\n",
        "0\n1\n2\n",
        "2\n1 0\n2 1\n",
        "23:00:00,W\n23:00:30,N1\n",
        "23:00:00,Stage - W,30\n",
        '[["W", 0], ["N1", 30]]',
        "<annotations><event/></annotations>",
        "W\nN1\n".encode("utf-16-le"),
        "",
    ],
)
def test_ordinary_tables_are_not_claimed(write, content):
    assert claimants(write("night.csv", content)) == []


@pytest.mark.parametrize(
    ("name", "good", "bad", "place"),
    [
        ("alice.rml", 'Start="90"', 'Start=""', "stage 2"),
        ("luna3.annot", "N1 90", "N1 ninety", "line 2"),
        ("snooz.tsv", "\t90\t", "\t#DIV/0!\t", "line 6"),
        ("twin_clock.txt", at(90), "23:5", "line 3"),
        ("zurich.vis", "9 4", "2 4", "line 5"),
        ("visbrain.csv", "N2,240", "N2,10", "line 4"),
        ("rdann.txt", "1:30.000", "?", "line 4"),
    ],
)
def test_an_unreadable_row_is_named(write, name, good, bad, place):
    with pytest.raises(InputError, match=place):
        read_hypnograms(write(name, FILES[name].replace(good, bad)))


def test_alice_puts_the_machine_after_the_scorer(write):
    user, machine = read_hypnograms(write("a.rml", alice(machine=ALICE_STAGES)))
    assert (user.scorer, user.origins, user.lights_off) == ("user", None, 30)
    assert set(machine.origins) == {Origin.MODEL}


def test_alice_without_a_scorer_gives_the_machine_as_a_model(write):
    [only] = read_hypnograms(write("a.rml", alice('<Stage Type="NotScored" Start="0"/>', ALICE_STAGES)))
    assert (names(only), set(only.origins)) == (NIGHT, {Origin.MODEL})


def test_wonambi_gives_each_rater_who_scored(write):
    found = read_hypnograms(write("w.xml", wonambi(idle=["Unknown"] * 14, a=NIGHT, b=NIGHT[::-1])))
    assert [(each.scorer, names(each)) for each in found] == [("a", NIGHT), ("b", NIGHT[::-1])]
    assert "Somnoscope skipped 1 scoring without any stage." in found[0].warnings


def test_scoringhero_keeps_who_gave_each_epoch(write):
    [hypnogram] = read_hypnograms(write("h.json", scoringhero(["human"] * 4 + ["YASA"] * 10)))
    assert list(hypnogram.origins) == [Origin.SCORER] * 4 + [Origin.MODEL] * 10


def test_luna_predictions_are_a_second_scoring(write):
    text = FILES["luna3.annot"] + bouts(lambda s, a, b: f"p{s.replace('REM', 'R')} {a} {b}")
    person, model = read_hypnograms(write("n.annot", text))
    assert names(person) == names(model) == NIGHT
    assert (person.origins, set(model.origins)) == (None, {Origin.MODEL})


def test_luna_rows_need_not_be_in_order_of_time(write):
    text = "N2 03:00:00 07:00:00\nW 22:00:00 23:00:00\nN3 23:00:00 03:00:00\n"
    [hypnogram] = read_hypnograms(write("n.annot", text))
    assert hypnogram.start.seconds == 22 * 3600
    assert names(hypnogram) == ["W"] * 120 + ["N3"] * 480 + ["N2"] * 480


def test_numbers_that_a_format_does_not_fix_are_asked_about(write):
    with pytest.raises(UnknownCodesError):
        read_hypnograms(write("n.eannot", epochs(lambda s, a: str(RK[s]))))


def test_visbrain_codes_follow_their_description(write):
    codes = {"W": 5, "N1": 3, "N2": 2, "N3": 1, "REM": 4}
    write("n_description.txt", "time 5\n" + "".join(f"{name} {code}\n" for name, code in codes.items()))
    path = write("n.txt", "[Hypnogram]\n" + "".join(f"{codes[stage]}\n" * 6 for stage in NIGHT))
    assert names(read_hypnograms(path, epoch_seconds=30)[0]) == NIGHT


def test_a_cut_off_elan_file_says_so(write):
    [hypnogram] = read_hypnograms(write("n.hyp", FILES["elan.hyp"][:-4]))
    assert "The file's header states 14 values, but it holds 12." in hypnogram.warnings


def test_wfdb_asks_for_the_header_and_then_uses_it(write):
    path = write("slp01a.st", mit(SLPDB_NOTES))
    with pytest.raises(InputError, match=r"slp01a\.hea"):
        read_hypnograms(path)
    write("slp01a.hea", "# a note\nslp01a 4 250/0.033333333(94) 1800000 23:07:00 19/1/1989\n")
    assert names(read_hypnograms(path)[0]) == NIGHT


def test_companions_are_known_by_name():
    files = ["n_description.txt", "slp01a.hea", "n.txt", "slp01a.st"]
    assert [programs.is_companion(name) for name in files] == [True, True, False, False]


@pytest.mark.parametrize(
    "name",
    [
        "alice_last_run.rml",
        "wonambi.xml",
        "edfbrowser.xml",
        "scoringhero.json",
        "luna6.annot",
        "snooz.tsv",
        "visbrain_stage_end.txt",
        "per_second.txt",
        "elan_1s.hyp",
        "zurich_changes.vis",
        "twin_log.txt",
        "wsc_stg.txt",
        "slpdb_dump.txt",
    ],
)
def test_the_shared_cases_give_their_counts(shared, name):
    case = json.loads((shared / "cases" / "expected.json").read_text())[name]
    options = dict(zip(case["args"][::2], case["args"][1::2], strict=True))
    seconds = float(options.get("--epoch-seconds", 0)) or None
    for codes in (options.get("--stage-codes"), None):
        [hypnogram] = read_hypnograms(shared / "cases" / name, stage_codes=codes, epoch_seconds=seconds)
        assert Counter(names(hypnogram)) == case["counts"]
        assert hypnogram.epoch_seconds == case["expect"]["epoch_seconds"]
