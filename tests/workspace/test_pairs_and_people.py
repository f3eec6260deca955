"""Which files make a night, and which nights a person."""

import shutil

import pytest

import engine
from engine.domain.stages import STAGE_NAMES
from engine.importing.planning import plan_import
from tests.making import Trace, noise, some_stages, write_cohort, write_edf, write_night, write_stages
from tests.support import cli_here, labels_of, people_of, sql


def planned_people(workspace, lab, names, **options):
    for seed, name in enumerate(names):
        write_edf(lab / f"{name}.edf", [Trace("C3-M2", noise(60, seed=seed))])
    plan = plan_import(workspace, [lab], **options)
    by_name = {
        planned.path.relative_to(lab).with_suffix("").as_posix(): planned.person for planned in plan.nights
    }
    people = [by_name[name] for name in names]
    return [people.index(person) for person in people], plan


@pytest.mark.parametrize(
    "names",
    [
        ["P01/night1", "P01/night2", "P02/night1", "P02/night2"],
        ["anna/night1", "anna/night2", "bea/night1", "bea/night2"],
        ["P01/night1/psg", "P01/night2/psg", "P02/night1/psg", "P02/night2/psg"],
        ["night1/P01", "night2/P01", "night1/P02", "night2/P02"],
        ["mros-visit1-aa0001", "mros-visit2-aa0001", "mros-visit1-aa0002", "mros-visit2-aa0002"],
        ["shhs1-200001", "shhs2-200001", "shhs1-200002", "shhs2-200002"],
        ["chat-baseline-300001", "chat-followup-300001", "chat-baseline-300002", "chat-followup-300002"],
        ["S01_V1", "S01_V2", "S02_V1", "S02_V2"],
    ],
)
def test_two_nights_of_two_people(empty, lab, names):
    assert planned_people(empty, lab, names)[0] == [0, 0, 2, 2]


@pytest.mark.parametrize(
    "names", [["n1", "n2", "n3"], ["2023/P01", "2023/P02", "2024/P03"], ["S_1", "S_2", "S_3"]]
)
def test_numbered_people_stay_apart(empty, lab, names):
    people, plan = planned_people(empty, lab, names)
    assert people == [0, 1, 2]
    assert plan.likelier_grouping is None


def test_a_likelier_grouping_is_offered_and_its_remedy_works(empty, lab):
    write_cohort(lab, ["A17_drug", "A17_placebo", "B22_drug", "B22_placebo"])
    (lab / "subjects.csv").write_text("subject,age\nA17,30\nB22,50")
    first = cli_here(empty.folder, "import", lab)
    assert first["n_subjects"] == 4
    assert any("--people-by prefix" in text for text in first["warnings"])
    again = cli_here(empty.folder, "import", lab, "--people-by", "prefix")
    assert again["n_subjects"] == 2
    assert not any("no row" in text for text in again["warnings"])
    assert sql(empty, "SELECT DISTINCT person, age FROM nights ORDER BY 1") == [("A17", 30), ("B22", 50)]
    engine.import_recordings(empty, [lab])
    assert list(people_of(empty).values()) == ["A17", "A17", "B22", "B22"]


def test_each_scorers_folder_names_its_scorings(empty, lab):
    for seed, path in enumerate(write_cohort(lab / "edf", ["P01", "P02"])):
        for scorer in (1, 2):
            (lab / f"scorer_{scorer}").mkdir(exist_ok=True)
            write_stages(
                lab / f"scorer_{scorer}" / f"{path.stem}.txt", some_stages(40, seed + 10 * scorer - 10)
            )
        path.with_suffix(".txt").unlink()
    engine.import_recordings(empty, [lab])
    names = [
        [scoring.head.name for scoring in empty.store.scorings.of(recording_id)]
        for recording_id in people_of(empty)
    ]
    assert names == [["scorer_1", "scorer_2"]] * 2
    assert labels_of(empty, "P02") == list(some_stages(40, 1))


def test_bids_matches_every_entity_and_prefers_a_person(empty, lab):
    human = some_stages(40, 1)
    machine = some_stages(40, 2)
    folder = lab / "sub-01" / "eeg"
    for run, stages in ((1, human), (2, machine)):
        write_night(folder, f"sub-01_task-sleep_run-{run}_eeg", stages=stages, seed=run).with_suffix(
            ".txt"
        ).unlink()
    rows = [
        f"{30 * epoch}\t30\t{STAGE_NAMES[a]}\t{STAGE_NAMES[b]}"
        for epoch, (a, b) in enumerate(zip(machine, human, strict=True))
    ]
    (folder / "sub-01_task-sleep_run-1_events.tsv").write_text(
        "\n".join(["onset\tduration\tstage_ai\tstage_hum", *rows])
    )
    for seed, aside in enumerate(("sourcedata", "derivatives/cleaned")):
        write_night(lab / aside / "sub-01", "sub-01_task-sleep_eeg", seed=5 + seed)
    (lab / "dataset_description.json").write_text('{"Name": "Test"}')
    engine.import_recordings(empty, [lab])
    first, second = people_of(empty)
    assert labels_of(empty, first) == list(human)
    assert not empty.store.scorings.of(second)


@pytest.mark.parametrize(
    "text",
    [
        "Onset,Duration,Event\n60,0,Lights off\n200,14,Obstructive apnea\n1140,0,Lights on",
        "Time;Type\n22:31:00;Licht aus\n22:33:07;Atemaussetzer\n22:49:00;Licht an",
    ],
)
def test_a_namesake_without_stages_gives_its_lights_and_costs_nothing(empty, lab, text):
    write_night(lab, "P01")
    (lab / "P01.csv").write_text(text)
    result = engine.import_recordings(empty, [lab])
    recording = empty.store.cohort.recordings()["P01"]
    assert not result.errors
    assert labels_of(empty, "P01") == list(some_stages(40))
    assert (recording.lights_off, recording.lights_on) == (60, 1140)


def test_events_in_an_unknown_unit_cost_nothing_and_give_no_lights(empty, lab):
    write_night(lab, "P01").with_suffix(".txt").unlink()
    (lab / "P01.csv").write_text("60,Lights off\n203,Snore\n417,Leg movement\n1140,Lights on")
    result = engine.import_recordings(empty, [lab])
    assert result.imported == ["P01"]
    assert not result.errors
    assert empty.store.cohort.recordings()["P01"].lights_off is None


def test_each_sleep_edf_study_has_its_own_table(empty, lab, shared):
    for name in ("SC4001EC-Hypnogram.edf", "ST7011JP-Hypnogram.edf"):
        shutil.copy(shared / "hypnograms" / name, lab)
    shutil.copy(shared / "hypnograms" / "ST7011JP-Hypnogram.edf", lab / "ST7012JP-Hypnogram.edf")
    shutil.copy(shared / "SC-subjects.xls", lab)
    query = "SELECT person, age, sex FROM nights ORDER BY recording"
    engine.import_recordings(empty, [lab], without_signals=True)
    assert sql(empty, query) == [("SC400", 33, "F"), ("ST701", None, None), ("ST701", None, None)]
    shutil.copy(shared / "ST-subjects.xls", lab)
    engine.import_recordings(empty, [lab], without_signals=True)
    assert sql(empty, query) == [("SC400", 33, "F"), ("ST701", 60, "M"), ("ST701", 60, "M")]
    recordings = list(empty.store.cohort.recordings().values())[1:]
    # The table has 23:01 for the placebo night, which is the first, and 23:48 for the other.
    assert [(recording.start + recording.lights_off) / 60 for recording in recordings] == [
        23 * 60 + 1,
        23 * 60 + 48,
    ]


def test_a_users_columns_are_remembered_for_the_tables_layout(empty, lab):
    def write(name, seed):
        write_night(lab, name, seed=seed).with_suffix(".txt").unlink()
        pairs = zip(some_stages(40, seed + 50), some_stages(40, seed), strict=True)
        (lab / f"{name}.csv").write_text("\n".join(f"{other},{stage}" for other, stage in pairs))

    write("P01", 1)
    assert "--columns" in engine.import_recordings(empty, [lab], stage_codes="aasm").errors[0]
    engine.import_recordings(empty, [lab], stage_codes="aasm", columns="stage=2")
    write("P02", 2)
    result = engine.import_recordings(empty, [lab], stage_codes="aasm")
    assert not result.errors
    assert any("chosen earlier for this layout" in text for text in result.warnings)
    assert [labels_of(empty, name) for name in ("P01", "P02")] == [list(some_stages(40, n)) for n in (1, 2)]
    assert cli_here(empty.folder, "inspect", lab / "P02.csv", "--stage-codes", "aasm")["columns"] == "stage=2"


def test_a_headband_is_mapped_on_the_command_line(empty, lab):
    path = write_night(lab, "P01", labels=("Band1", "Band2", "Tilt"))
    assert '--channels "Band1=EEG"' in engine.import_recordings(empty, [lab]).errors[0]
    found = cli_here(empty.folder, "inspect", path, "--channels", "Band1=EEG,Nose=EOG")
    assert found["left_out"] == ["Band2", "Tilt"]
    assert "'Nose', which it lacks" in found["warnings"][0]
    assert cli_here(empty.folder, "import", lab, "--channels", "Band1=EEG,Band2=E1-M2")["left_out"] == [
        "Tilt"
    ]
    engine.import_recordings(empty, [lab])
    channels = empty.store.cohort.recordings()["P01"].channels
    assert [(channel.name, channel.kind) for channel in channels] == [("Band1", "EEG"), ("E1-M2", "EOG")]
