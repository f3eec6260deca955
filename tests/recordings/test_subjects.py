"""Subject tables are read as people save them, or are refused with a reason."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import InputError
from engine.recordings.subjects import read_subjects


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    separator=st.sampled_from(",;\t"),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from([[], [["Sleep lab, spring"], []]]),
    blank=st.sampled_from([[], [[]], [[""] * 5]]),
)
def test_tables_as_people_save_them(tmp_path, encoding, separator, case, title, blank):
    head = [case(word) for word in ("subject", "name", "age", "sex", "diagnosis")]
    age = "41.5" if separator == "," else "41,5"
    rows = [*title, head, ["P1", "Zoë", age, case("f"), "Apnée"], *blank, ["P2", "Jo", "", case("male"), ""]]
    (tmp_path / "t.csv").write_bytes("\r\n".join(map(separator.join, rows)).encode(encoding))
    table = read_subjects(tmp_path / "t.csv")
    assert [(r.person, r.age, r.sex, r.diagnosis) for r in table.rows] == [
        ("P1", 41.5, "F", "Apnée"),
        ("P2", None, "M", None),
    ]
    assert "Zoë" not in repr(table)


def test_the_real_sleep_edf_table(shared):
    table = read_subjects(shared / "SC-subjects.xls")
    first = table.find("SC4001E0", "SC400")
    male = table.find("SC4102E0", "SC410")
    assert (len(table.rows), first.age, first.sex, first.lights_off, male.sex) == (153, 33, "F", 38 * 60, "M")


def test_an_unexplained_sex_code_is_not_guessed(tmp_path):
    (tmp_path / "t.csv").write_text("id,sex\na,1\nb,2")
    table = read_subjects(tmp_path / "t.csv")
    assert [row.sex for row in table.rows] == [None, None]
    assert "line 2" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"), [("id,age\na,30\na,40", "line 3 contradicts"), ("a,b\n1,2", "no column")]
)
def test_a_table_that_cannot_be_trusted_is_refused(tmp_path, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_subjects(tmp_path / "t.csv")


def test_spellings_of_a_group_are_one_and_a_guessed_encoding_is_named(tmp_path):
    (tmp_path / "t.csv").write_bytes("id,group\na,Apnée\nb,APNÉE".encode("cp1252"))
    table = read_subjects(tmp_path / "t.csv")
    assert [row.diagnosis for row in table.rows] == ["Apnée", "Apnée"] and "encoding" in table.warnings[0]


@pytest.mark.parametrize(
    ("text", "ages"),
    [
        ("id,Age at onset,Age group,Age\nA,12,young,30\nB,15,old,40", [30, 40]),
        ("id,Age (weeks)\nA,26\nB,52", [0.4983, 0.9966]),
        ("id,Age\nA,6 months\nB,2 y", [0.5, 2]),
        ("id,Age\nA,30\nB,40\nTotal,70\nMean,35", [30, 40]),
    ],
)
def test_the_exact_heading_wins_units_count_and_totals_are_nobody(tmp_path, text, ages):
    (tmp_path / "subjects.csv").write_text(text)
    assert [row.age for row in read_subjects(tmp_path / "subjects.csv").rows] == ages
