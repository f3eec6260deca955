"""Put errors such as #DIV/0! back into the sheets of an xlsx file, as calamine reads them as empty cells."""

import html
import re
import zipfile
from pathlib import Path

from engine.recordings.tables import Rows

_ERROR_CELL = re.compile(r'(<c [^<>]*\bt="e"[^<>]*>)(?:<f[^<>]*>(?:[^<]*</f>)?)?<v>([^<]*)</v>')


def _attribute(name: str, tag: str) -> str:
    match = re.search(rf'\s{name}="([^"]*)"', tag)
    return html.unescape(match[1]) if match else ""


def _read(archive: zipfile.ZipFile, name: str) -> str:
    if name not in archive.namelist():
        return ""
    return archive.read(name).decode(errors="replace")


def _sheet_files(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return the file in the archive of each sheet, by the sheet's name."""
    targets = {}
    for tag in re.findall(r"<Relationship [^<>]*>", _read(archive, "xl/_rels/workbook.xml.rels")):
        targets[_attribute("Id", tag)] = "xl/" + _attribute("Target", tag).removeprefix("/xl/")
    files = {}
    for tag in re.findall(r"<sheet [^<>]*>", _read(archive, "xl/workbook.xml")):
        files[_attribute("name", tag)] = targets.get(_attribute("r:id", tag), "")
    return files


def _column_index(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def restore_errors(path: Path, sheets: dict[str, Rows]) -> None:
    """Write the errors into `sheets`, which `read_named_sheets` gave. Any other kind of file has none."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        files = _sheet_files(archive)
        for name, rows in sheets.items():
            for tag, error in _ERROR_CELL.findall(_read(archive, files.get(name, ""))):
                place = re.fullmatch(r"([A-Z]{1,3})([1-9]\d{0,6})", _attribute("r", tag))
                if place and int(place[2]) <= len(rows):
                    row = rows[int(place[2]) - 1]
                    column = _column_index(place[1])
                    row += [""] * (column + 1 - len(row))
                    row[column] = error
