"""Nights that are only hypnograms, and attributes of people and nights."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

import engine
from engine import InputError, Recipe, import_recordings
from engine.importing import editing
from tests.making import some_stages, write_cohort, write_night, write_stages
from tests.support import cli_here, cli_inside, labels_of, people_of, sql


def test_sleep_edfs_hypnograms_give_the_known_effects(empty, shared, tmp_path):
    source = shared / "sleep-edf-hypnograms"
    assert "--without-signals" in cli_inside(empty.folder, "import", source, succeeds=False).stderr
    result = cli_here(empty.folder, "import", source, "--without-signals")
    assert (result["n_subjects"], result["n_recordings"], result["errors"]) == (100, 197, [])
    assert len(import_recordings(empty, [source]).unchanged) == 197
    engine.export(empty, tmp_path / "out")
    nights, measures = (pd.read_parquet(tmp_path / f"out/{name}.parquet") for name in ("nights", "measures"))
    table = nights.merge(measures)
    assert table["treatment"].value_counts().to_dict() == {"placebo": 22, "temazepam": 22}
    sleep = table.pivot_table("tst_min", "person", "treatment")
    assert (sleep["temazepam"] - sleep["placebo"]).mean() == pytest.approx(14.6, abs=0.05)
    people = table[table["study"] == "cassette"].groupby("person")[["age", "n3_pct"]].mean()
    assert (len(people), spearmanr(people["age"], people["n3_pct"])[0]) == (
        78,
        pytest.approx(-0.413, abs=5e-4),
    )


@pytest.mark.parametrize("one_at_a_time", [False, True])
def test_dod_has_five_named_scorers_a_night(empty, shared, one_at_a_time):
    source = shared / "dod-h-scorers"
    for folder in sorted(source.iterdir()) if one_at_a_time else [source]:
        assert not import_recordings(empty, [folder], stage_codes="dod", without_signals=True).errors
    scorers = sql(empty, "SELECT list(name ORDER BY name) FROM scorings GROUP BY recording")
    assert scorers == [([f"scorer_{number}" for number in range(1, 6)],)] * 25
    assert len(import_recordings(empty, [source]).unchanged) == 25
    for path in sorted(source.glob("scorer_3/*"))[:3]:
        stages = json.loads(path.read_text())
        assert empty.store.scorings.of(path.stem)[2].stages[: len(stages)].tolist() == stages


def test_namesakes_are_one_night_only_if_their_stages_say_so(empty, lab):
    second_scoring = some_stages(200)
    second_scoring[::7] = 2
    files = {"anna/a": some_stages(200), "ben/a": second_scoring}
    files |= {"P01/night1": some_stages(200, 1), "P02/night1": some_stages(200, 2)}
    for name, stages in files.items():
        (lab / name).parent.mkdir()
        write_stages(lab / f"{name}.txt", stages)
    import_recordings(empty, [lab], without_signals=True)
    assert people_of(empty) == {"P01-night1": "P01", "P02-night1": "P02", "a": "a"}
    assert [scoring.head.name for scoring in empty.store.scorings.of("a")] == ["anna", "ben"]


def test_commands_that_need_signals_pass_over_them_and_say_so(empty, lab):
    write_stages(lab / "bare.txt", some_stages(40, 9))
    import_recordings(empty, [lab], without_signals=True)
    for work in (lambda: engine.extract(empty), lambda: engine.evaluate(empty, "fast")):
        with pytest.raises(InputError, match="signals"):
            work()
    write_cohort(lab)
    import_recordings(empty, [lab])
    note = "1 night was left out for having no signals: bare."
    assert note in cli_inside(empty.folder, "extract").stderr
    assert note in engine.evaluate(empty, Recipe()).summary()["notes"]
    assert note in engine.run_study(empty, "stage-pairs")["notes"]


def test_a_night_gets_its_signals_later_and_keeps_its_facts(empty, lab, tmp_path):
    rows = [
        f"22:{31 + epoch // 2}:{30 * (epoch % 2):02},{stage}"
        for epoch, stage in enumerate(["W", "N1", "N2"] * 4)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["Time,Stage", *rows]))
    import_recordings(empty, [tmp_path / "a.csv"], without_signals=True)
    editing.rename_person(empty, "a", "Anna")
    editing.set_lights(empty, "a", "22:32", "")
    write_night(lab, "a", epochs=16)
    (lab / "a.txt").unlink()
    assert import_recordings(empty, [lab]).imported == ["a"]
    assert sql(empty, "SELECT person, has_signals, lights_off_s FROM nights") == [("Anna", True, 120)]
    assert labels_of(empty, "a") == [-1, -1, *[0, 1, 2] * 4, -1, -1]


def test_picked_columns_describe_the_person_or_the_night(empty, lab):
    write_cohort(lab, ["anna_night1", "anna_night2", "ben_night1"], epochs=4)
    (lab / "subjects.csv").write_text(
        "subject,night,name,age,BMI,Drug\nanna,1,A. Smith,30,22.5,none\nanna,2,A. Smith,31,22.5,Zolpidem\n"
        "ben,1,B. Jones,50,n/a,zolpidem\n"
    )
    with pytest.raises(InputError, match=r"subjects\.csv: no further column is headed 'dose'.*name, Drug"):
        import_recordings(empty, [lab], attributes="BMI,dose")
    import_recordings(empty, [lab], attributes="BMI, drug")
    assert sql(empty, "SELECT age, BMI, drug FROM nights ORDER BY recording") == [
        (30, 22.5, "none"),
        (31, 22.5, "Zolpidem"),
        (50, None, "Zolpidem"),
    ]
    assert sql(empty, "SELECT DISTINCT name FROM person_attributes ORDER BY 1") == [("BMI",), ("age",)]
    assert b"Smith" not in (empty.folder / "somnoscope.duckdb").read_bytes()


def test_bids_tables_give_their_columns_unasked_but_no_names_or_dates(empty, lab):
    write_night(lab / "sub-01/ses-a/eeg", "sub-01_ses-a_eeg", epochs=4)
    (lab / "participants.tsv").write_text(
        "participant_id\tlastName\tdob\tseen\thandedness\tgroup\n"
        "sub-01\tSmith\t1951\t2020-01-02\tleft\tcontrol\n"
    )
    (lab / "sub-01/sub-01_sessions.tsv").write_text(
        "session_id\tacq_time\tdose\nses-a\t2020-01-02T22:30:00\t20\n"
    )
    import_recordings(empty, [lab])
    assert empty.store.cohort.attribute_names() == ["diagnosis", "dose", "group", "handedness"]
    assert sql(empty, 'SELECT dose, handedness, "group" FROM nights') == [(20, "left", "control")]


def test_a_table_alone_describes_the_people_who_are_here(empty, lab, tmp_path):
    write_cohort(lab, epochs=4)
    import_recordings(empty, [lab])
    (tmp_path / "more.csv").write_text("subject,age,AHI\nP01,30,5\nP03,40,7.5\nP09,1,1")
    assert import_recordings(empty, [tmp_path / "more.csv"], attributes=["AHI"]).imported == ["P01", "P03"]
    found = sql(empty, "SELECT AHI FROM nights ORDER BY recording")
    np.testing.assert_array_equal(np.array(found, float).ravel(), [5, np.nan, 7.5])
