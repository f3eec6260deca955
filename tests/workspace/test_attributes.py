"""An attribute has one type and one column, whether typed, imported or stored by an earlier release."""

import shutil
import zipfile

import duckdb
import pandas as pd
import pytest

import engine
from engine import InputError, Recipe, import_recordings
from engine.cohort import night_table
from engine.cohort.filtering import passing_nights
from engine.exploration.sample import select_sample
from engine.exploration.summary import table_one
from engine.importing import editing
from engine.importing.deletion import delete_recordings
from engine.importing.merged_people import preview_merge
from engine.importing.typed_attributes import set_attribute_type
from tests.making import some_stages, write_stages
from tests.support import ROOT, cli_here, people_of, sql

PEOPLE = ["P01", "P02", "P03", "P04", "P05"]


def add_nights(workspace, folder, names, **options):
    folder.mkdir(exist_ok=True)
    for seed, name in enumerate(names):
        write_stages(folder / f"{name}.txt", some_stages(20 + seed, seed))
    return import_recordings(workspace, [folder], without_signals=True, **options)


@pytest.fixture
def five(built_once, tmp_path):
    """Return a workspace of five people, who have a hypnogram each."""
    folder = built_once("five", lambda workspace: add_nights(workspace, tmp_path / "five", PEOPLE))
    return engine.Workspace(shutil.copytree(folder, tmp_path / "workspace"))


def import_table(workspace, text, **options):
    path = workspace.folder.parent / "table.csv"
    path.write_text(text)
    return import_recordings(workspace, [], subjects=path, **options)


def import_column(workspace, name, cells):
    lines = [f"{person},{text}" for person, text in zip(PEOPLE, cells, strict=False)]
    return import_table(workspace, "\n".join([f"subject,{name}", *lines]), attributes=[name])


def column(workspace, name):
    return [value for (value,) in sql(workspace, f'SELECT "{name}" FROM nights ORDER BY recording')]


def test_a_stray_cell_leaves_a_correlation_a_correlation(five):
    result = import_column(five, "AHI", [3, 9, "#DIV/0!", 20, 31])
    assert column(five, "AHI") == [3, 9, None, 20, 31]
    assert "'#DIV/0!' in line 4 (P03)" in result.warnings[0]
    assert engine.compare(five, "tst_min", "AHI")["design"] == "correlation"
    result = import_column(five, "AHI", ["severe", "", "<5"])
    assert column(five, "AHI") == [3, 9, None, 20, 31]
    assert "'severe' in line 2 (P01), '<5' in line 4" in result.warnings[0]


def test_a_form_follows_the_rule_of_a_table(five):
    import_column(five, "AHI", [3, 9, 5])
    for text in ("<5", "#DIV/0!", "high", "05"):
        with pytest.raises(InputError, match=f"AHI: '{text}'"):
            editing.set_night_attributes(five, "P01", {"ahi": text})
    assert "stands for no value" in editing.set_person_attributes(five, "P01", {"AHI": "n/a"})[0]
    for person, code in zip(PEOPLE, ["01", "001", "1"], strict=False):
        editing.set_person_attributes(five, person, {"code": code, "age": "6 months", "diagnosis": "None"})
    assert sql(five, "SELECT AHI, code, age, diagnosis FROM nights ORDER BY recording LIMIT 3") == [
        (None, "01", 0.5, "None"),
        (9, "001", 0.5, "None"),
        (5, "1", 0.5, "None"),
    ]


def test_a_level_has_one_spelling_from_any_source(five):
    import_table(five, "subject,diagnosis\nP01,Insomnia", cohort="Clinic")
    import_table(five, "subject,diagnosis\nP02,INSOMNIA", cohort="clinic")
    editing.set_person_attributes(five, "P03", {"diagnosis": "insomnia"})
    editing.set_night_attributes(five, "P04", {"diagnosis": "insomnia."})
    assert column(five, "diagnosis") == ["Insomnia"] * 4 + [None]
    assert column(five, "cohort")[:2] == ["Clinic", "Clinic"]
    assert passing_nights(five, Recipe(cohort={"where": {"diagnosis": ["insomnia"]}}).cohort) == {*PEOPLE[:4]}
    editing.set_person_attributes(five, "P01", {"diagnosis": "insomnia"})
    assert column(five, "diagnosis") == ["insomnia"] * 4 + [None]
    assert import_table(five, "subject,diagnosis\nP02,INSOMNIA").changes == []


def test_a_table_that_replaces_every_value_corrects_the_type(five):
    import_column(five, "code", [1, 1, 1])
    assert "type of code changed to text" in import_column(five, "code", ["01", "001", "1"]).changes[0]
    assert column(five, "code")[:3] == ["01", "001", "1"]
    import_column(five, "code", [1, 2.5, 3])
    assert column(five, "code")[:3] == [1, 2.5, 3]


def test_a_chosen_type_outlasts_imports_and_can_be_undone(five):
    cells = ["05", "10", "none", "none"]
    assert "dose was read as text" in import_column(five, "dose", cells).warnings[0]
    set_attribute_type(five, "dose", is_numeric=True)
    assert column(five, "dose") == [5, 10, None, None, None]
    set_attribute_type(five, "dose", is_numeric=False)
    assert column(five, "dose") == [*cells, None]
    import_column(five, "dose", [1, 2, 3, 4])
    assert column(five, "dose") == ["1", "2", "3", "4", None]


def test_mixed_attributes_of_an_earlier_release_get_one_type_and_lose_nothing(tmp_path):
    zipfile.ZipFile(ROOT / "tests/formats/format-2.zip").extractall(tmp_path)
    path = next(tmp_path.rglob("somnoscope.duckdb"))
    stored = {"ODI": ["7.5", "<5"], "BMI": [24.0, "n/a"], "bed": ["A", 1.0], "drug": ["Zolpidem", "zolpidem"]}
    with duckdb.connect(path) as store:
        nights = [name for (name,) in store.execute("SELECT id FROM recordings ORDER BY 1").fetchall()]
        for name, values in stored.items():
            for night, value in zip(nights, values, strict=True):
                pair = [None, value] if isinstance(value, str) else [value, None]
                store.execute(
                    "INSERT INTO night_attributes VALUES (?, ?, ?, ?, 'typed')", [night, name, *pair]
                )
    workspace = engine.Workspace(path.parent)
    assert sql(workspace, "SELECT ODI, BMI, bed, drug FROM nights ORDER BY recording") == [
        (7.5, 24, "A", "Zolpidem"),
        (None, None, "1", "Zolpidem"),
    ]
    editing.set_night_attributes(workspace, nights[1], {"ODI": "<5", "bed": "2"})
    odi = workspace.store.cohort.attributes()["ODI"]
    assert f"'<5' ({nights[1]})" in odi.left_out_notes(workspace.store.cohort.recordings().values())[0]
    set_attribute_type(workspace, "ODI", is_numeric=False)
    assert column(workspace, "ODI") == ["7.5", "<5"]


def test_no_attribute_takes_a_column_of_the_documented_join_or_the_export(five, tmp_path):
    query = "SELECT column_name FROM duckdb_columns() WHERE table_name IN ('nights', 'features')"
    own = {name for (name,) in sql(five, query)} - {"age", "sex", "diagnosis", "cohort"}
    own |= {"stage", "n_nights"}
    for number, person in enumerate(PEOPLE[:2]):
        editing.set_person_attributes(five, person, dict.fromkeys([*own, "id"], str(77 - number)))
    joined = "FROM epochs JOIN nights USING (recording) LEFT JOIN features USING (recording, epoch)"
    names = own - {"n_nights"}
    assert 77 not in sql(five, f"SELECT {', '.join(names)} {joined} WHERE person = 'P01'")[0]
    assert set(sql(five, f"SELECT {'_, '.join(names)}_ {joined} WHERE person = 'P01'")[0]) == {77}
    notes = engine.export(five, tmp_path / "out")["notes"]
    people = pd.read_parquet(tmp_path / "out/people.parquet")
    assert people[["person", "n_nights", "n_nights_", "id"]].iloc[0].tolist() == ["P01", 1, 77, 77]
    assert any("stage is in the column stage_" in note for note in notes)


def test_an_attribute_that_broke_nothing_keeps_its_released_column(five):
    editing.set_person_attributes(five, "P01", {"origin": "Norway", "label": "control"})
    assert sql(five, "SELECT origin, label FROM nights WHERE person = 'P01'") == [("Norway", "control")]


def test_an_attribute_and_a_measure_of_one_name_live_side_by_side(five):
    rows = [f"{person},{40 + number},{number},{90 + number},young" for number, person in enumerate(PEOPLE)]
    import_table(five, "\n".join(["subject,cycles,Awakenings,Nights,task", *rows]))
    editing.set_person_attributes(five, "P01", {"age": "60", "age_band": "old"})
    first = engine.measures(five)["nights"][0]
    assert (first["cycles"], first["cycles_"], first["age_band"], first["age_band_"]) == (
        0,
        40,
        "50-69",
        "old",
    )
    assert engine.compare(five, "tst_min", "cycles")["design"] == "correlation"
    assert len(engine.measures(five, where=["cycles_>=43", "cycles<=9", "task=young"])["nights"]) == 2
    assert column(five, "cycles")[0] == 40
    table = table_one(select_sample(five, Recipe().cohort), None)[0].set_index(" ")["Everyone"]
    assert table["Nights"] == "5" and table["Nights (attribute)"].startswith("92.0")
    names = ["awakenings", "Awakenings", "cycles", "cycles_"]
    assert len(set(map(night_table.column_label, names))) == 4


def test_a_table_of_one_further_column_is_imported_alone(five, tmp_path):
    (tmp_path / "ahi.csv").write_text("subject,AHI,Name,Notes\nP01,5,Smith,calls\nP03,7.5,Jones,\nP09,1,Lee,")
    result = cli_here(five.folder, "import", tmp_path / "ahi.csv")
    assert result["imported"] == ["P01", "P03"]
    assert column(five, "AHI") == [5, None, 7.5, None, None]
    assert five.store.cohort.attribute_names() == ["AHI"]
    assert "P09" in result["warnings"][0] and "not kept: Name, Notes" in result["warnings"][1]


def test_two_tables_of_one_folder_complete_each_other(empty, lab):
    (lab / "ahi.csv").write_text("subject,AHI\n01,5\n1,9")
    (lab / "subjects.csv").write_text("subject,age\n1,30")
    add_nights(empty, lab, ["01", "1"], attributes="AHI")
    assert sql(empty, "SELECT person, age, AHI FROM nights ORDER BY 1") == [("01", None, 5), ("1", 30, 9)]


TABLE = "subject,age,sex,diagnosis\nP01,30,F,\nP02,61,M,OSA\nP03,45,F,RLS\n"
QUERY = "SELECT person, age, sex, diagnosis FROM nights ORDER BY recording LIMIT 3"
AS_IMPORTED = [("P01", 30, "F", None), ("P02", 61, "M", "OSA"), ("P03", 45, "F", "RLS")]


def test_nobody_is_given_the_former_name_of_another(five, tmp_path):
    import_table(five, TABLE)
    editing.rename_person(five, "P01", "Anna")
    editing.merge_people(five, "P05", "P04")
    for name in ("P01", "p01"):
        with pytest.raises(InputError, match="Anna was called P01"):
            editing.rename_person(five, "P02", name)
        with pytest.raises(InputError, match="Anna was called P01"):
            editing.split_person(five, "P04", ["P05"], name)
    add_nights(five, tmp_path / "more", ["P01_b"], people_by="prefix")
    assert people_of(five)["P01_b"] == "Anna"
    import_table(five, "subject,night,AHI\nP01,,4")
    assert column(five, "AHI")[0] == 4
    assert editing.rename_person(five, "Anna", "P01") == "P01"


def test_a_split_gives_back_what_each_had_before_the_merges(five):
    import_table(five, TABLE)
    editing.merge_people(five, "P02", "P01")
    editing.merge_people(five, "P03", "P01")
    import_table(five, TABLE)
    with pytest.raises(InputError, match=r"belonged to other nights \(P02\)"):
        editing.split_person(five, "P01", ["P03"], "P02")
    editing.split_person(five, "P01", ["P02"], "P02")
    assert sql(five, QUERY) == [("P01", 30, "F", "RLS"), AS_IMPORTED[1], ("P01", 30, "F", "RLS")]
    editing.split_person(five, "P01", ["P03"], "P03")
    assert sql(five, QUERY) == AS_IMPORTED
    assert import_table(five, TABLE).changes == []


def test_names_and_later_edits_follow_their_people_through_a_split(five):
    import_table(five, TABLE)
    editing.rename_person(five, "P02", "Bob")
    editing.merge_people(five, "Bob", "P01")
    editing.set_person_attributes(five, "P01", {"age": "31"})
    editing.rename_person(five, "P01", "Ann")
    editing.split_person(five, "Ann", ["P01"], "Anna")
    assert sql(five, QUERY)[:2] == [("Anna", 31, "F", None), ("Bob", 61, "M", "OSA")]
    import_table(five, TABLE.replace("61", "62"))
    assert sql(five, QUERY)[:2] == [("Anna", 31, "F", None), ("Bob", 62, "M", "OSA")]


def test_a_merge_applies_only_as_it_was_confirmed_and_its_record_is_deleted(five):
    import_table(five, TABLE)
    preview = preview_merge(five, "P02", "P03")
    editing.set_person_attributes(five, "P03", {"age": "46"})
    with pytest.raises(InputError, match="just been changed"):
        editing.merge_people(five, "P02", "P03", confirmed=preview)
    editing.merge_people(five, "P02", "P03")
    delete_recordings(five, [five.store.cohort.recording("P02")])
    assert b"OSA" not in (five.folder / "somnoscope.duckdb").read_bytes()
