"""A subject table's columns get one type each, and every cell that gives no value is named."""

import openpyxl
import pytest

from engine.recordings.subjects import is_subject_table, read_subjects


def read_column(folder, cells, heading="X"):
    """Return a column's values as they are read, and the table's warnings as one text."""
    lines = [f"P{number};{text}" for number, text in enumerate(cells)]
    (folder / "t.csv").write_text("\n".join([f"subject;{heading}", *lines]), encoding="utf-8")
    table = read_subjects(folder / "t.csv", [heading])
    return [row.person_attributes.get(heading) for row in table.rows], " ".join(table.warnings)


@pytest.mark.parametrize("stray", ["#DIV/0!", "#WERT!", "n/a", "<5", "≥ 30", "pending"])
def test_a_stray_cell_among_numbers_is_left_empty_and_named(tmp_path, stray):
    values, warnings = read_column(tmp_path, ["12.5", stray, "7", ""])
    assert values == [12.5, None, 7, None]
    assert f"{stray!r} in line 3 (P1)" in warnings and "line 5" not in warnings


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["01", "001", "1"], ["01", "001", "1"]),
        (["12345678901234567", "12345678901234568"], ["12345678901234567", "12345678901234568"]),
        (["05", "7.5", "0"], [5, 7.5, 0]),
        (["1,5", "1,234"], [1.5, 1.234]),
        (["1,5", "1.234", "1.234,5"], [1.5, 1234, 1234.5]),
        (["1.5", "1,234", "1,234,567", "12 400"], [1.5, 1234, 1234567, 12400]),
        (["850", "1,234", "1.234"], [850, None, 1.234]),
        (["10", "20", "placebo"] * 2, ["10", "20", "placebo"] * 2),
        (["<5", "5-15", ">15"], ["<5", "5-15", ">15"]),
        (["+", "-", "?"], ["+", "-", None]),
        (["left", "Left", "LEFT.", "Left", "#N/A"], ["Left", "Left", "Left", "Left", None]),
        (["0", "1"] * 10 + ["refused"] * 2, [0, 1] * 10 + [None] * 2),
    ],
)
def test_codes_groups_and_numbers_are_told_apart(tmp_path, cells, expected):
    assert read_column(tmp_path, cells)[0] == expected


def test_none_is_a_diagnosis_and_a_placeholder_is_named(tmp_path):
    values, warnings = read_column(tmp_path, ["None", "Insomnia", "none", "unknown"], "diagnosis")
    assert values == ["None", "Insomnia", "None", None]
    assert "'unknown' in line 5" in warnings


def test_an_error_in_an_excel_file_is_named(tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("R&D")
    for row in (["subject", "AHI"], ["P01", 4], ["P02", "#DIV/0!"], ["#N/A", 5]):
        sheet.append(row)
    book.save(tmp_path / "t.xlsx")
    table = read_subjects(tmp_path / "t.xlsx")
    assert [row.attributes for row in table.rows] == [{"AHI": 4}, {}]
    assert "'#DIV/0!' in line 3 (P02)" in table.warnings[1]


def test_an_error_in_the_first_column_does_not_hide_its_row(tmp_path):
    (tmp_path / "t.csv").write_text("AHI,subject,age\n#DIV/0!,P01,30\n4,P02,40")
    assert [row.age for row in read_subjects(tmp_path / "t.csv", ["AHI"]).rows] == [30, 40]


def test_a_row_is_not_taken_for_a_name_that_differs_in_its_zeros(tmp_path):
    (tmp_path / "t.csv").write_text("subject,age\n01,30\n001,40\n1,50\n2,60")
    table = read_subjects(tmp_path / "t.csv")
    assert [table.find("", name).age for name in ("01", "001", "1", "sub-01", "02")] == [30, 40, 50, 30, 60]
    assert table.find("", "0001") is None


def numbered(heading, values):
    return "\n".join([heading, *(f"{number},{value}" for number, value in enumerate(values, 1))])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("subject,AHI\nP01,5\nP02,7", True),
        ("subject,stage\nP01,II\nP02,III", True),
        ("recording,ODI\nP01,5", True),
        (numbered("ID,AHI", range(30, 50)), True),
        ("subject,stage\n" + "P01,W\nP01,N1\n" * 10, False),
        (numbered("Nr,Stage", ["W", "N1", "N2"]), False),
        (numbered("ID,Wert", [0, 1, 2] * 5), False),
        (numbered("Patient,Smith", ["W", "N1", "N2"]), False),
        ("id,onset,duration\na1,5,10\nb2,80,12", False),
    ],
)
def test_a_table_without_standard_columns_is_told_from_a_hypnogram(tmp_path, text, expected):
    (tmp_path / "t.csv").write_text(text)
    assert is_subject_table(tmp_path / "t.csv") is expected
