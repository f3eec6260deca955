"""Text files and spreadsheets as rows of trimmed cells, however they were saved."""

import codecs
import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

from charset_normalizer import from_bytes
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from engine.recordings import limits
from engine.recordings.signals.formats import require_file
from engine.support.errors import InputError

Rows = list[list[str]]

_TOP_CHARACTERS = 200_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACED_CELL = re.compile(
    r"(?:sleep[ _])?(?:stage|stadium|stade|stadio|fase) \S+|\S+ sleep|lights? o\w+|[\d:]+ [ap]m\b|\S+",
    re.IGNORECASE,
)
SPREADSHEET_ERROR = re.compile(
    r"#(DIV/0|N/?A|NV|NAME|NULL|NUM|ZAHL|REF|BEZUG|VALUE|WERT|VALEUR|SPILL)\b[!?]?|#{5,}(?=$|[,;\t])"
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


@lru_cache(maxsize=8192)
def fold(text: str) -> str:
    """Lower case without accents or punctuation, for comparing words."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", " ", plain).strip()


def read_text(path: Path) -> str:
    require_file(path)
    limits.check_table_size(path)
    return decode_text(path.read_bytes(), path)


def decode_text(raw: bytes, path: object) -> str:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        text = _decode_legacy(raw)
    text = text.translate(_INVISIBLE).rstrip("\0")
    if "\0" in text:
        raise InputError(
            path, "it is not a text file or a spreadsheet", "Export it as text, CSV, Excel or EDF+."
        )
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def _decode_legacy(raw: bytes) -> str:
    mostly_utf8 = raw.decode(errors="replace")
    if 3 * mostly_utf8.count("\ufffd") < sum(not character.isascii() for character in mostly_utf8):
        return mostly_utf8
    # A few accents give a detector too little to go on, and then Western Windows is by far the likeliest.
    has_foreign_words = re.search(rb"[\x80-\xff]{4}", raw)
    guess = from_bytes(raw).best() if has_foreign_words else None
    return str(guess) if guess else raw.decode("cp1252", errors="replace")


def encoding_is_guessed(path: Path) -> bool:
    raw = path.read_bytes()
    return not is_spreadsheet(path) and b"\0" not in raw and raw.decode(errors="ignore").encode() != raw


def is_spreadsheet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path) -> list[Rows]:
    """Each sheet's rows, or a text file's. A blank line is an empty row, so row numbers stay true."""
    return list(read_named_sheets(path).values())


def read_tops(path: Path) -> list[Rows]:
    """As `read_sheets`, but of a long text file only enough to find its headings in."""
    require_file(path)
    if is_spreadsheet(path):
        return read_sheets(path)
    text = read_text(path)
    return [split_rows(path, text[:_TOP_CHARACTERS])]


def read_named_sheets(path: Path) -> dict[str, Rows]:
    """Those that are not empty."""
    require_file(path)
    if not is_spreadsheet(path):
        return {"": split_rows(path, read_text(path))}
    limits.check_table_size(path)
    try:
        _check_unpacked_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {name: _cells_of(path, book.get_sheet_by_name(name)) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            path, f"the spreadsheet is damaged ({error})", "Save it again as xlsx or CSV."
        ) from None
    return {name: rows for name, rows in sheets.items() if any(rows)}


def _cells_of(path: Path, sheet: CalamineSheet) -> Rows:
    limits.check_row_count(path, sheet.height)
    limits.check_cell_count(path, sheet.height * sheet.width)
    try:
        rows = sheet.to_python(skip_empty_area=False)
    except OverflowError:
        rows = list(_rows_around_overflows(sheet))
    return [_trimmed([_cell_text(cell) for cell in row], True) for row in rows]


def _rows_around_overflows(sheet: CalamineSheet) -> Iterator[list]:
    """A huge number in a cell that is formatted as a duration spoils its row, which reads as an error."""
    rows = sheet.iter_rows()
    for _ in range(sheet.total_height + 1):
        try:
            yield next(rows)
        except OverflowError:
            yield ["#NUM!"] * sheet.width
        except StopIteration:
            return


def _check_unpacked_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    too_large = InputError(
        path, "the spreadsheet is far larger than it looks", "Save the table alone as CSV."
    )
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.MAX_UNPACKED_MB * 2**20:
            raise too_large
        for name in archive.namelist():
            # One stray cell far from the rest makes the reader allocate every cell between.
            cells = (
                re.findall(rb' r="([A-Z]{1,3})(\d+)"', archive.read(name)) if "worksheets/" in name else []
            )
            width = 26 ** max((len(column) for column, _ in cells), default=0)
            if width * max((int(row) for _, row in cells), default=0) > limits.MAX_SHEET_CELLS:
                raise too_large


def _cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.date) and not isinstance(cell, dt.datetime):
        return f"{cell} 00:00:00"
    if isinstance(cell, dt.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def _trimmed(cells: list[str], has_formulas: bool) -> list[str]:
    cells = list(map(str.strip, cells))
    for at, text in enumerate(cells) if has_formulas else ():
        if text.startswith('="') and text.endswith('"'):
            cells[at] = text[2:-1].strip()
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _starts_a_comment(text: str) -> bool:
    return text.startswith(("#", "%", "//")) and not SPREADSHEET_ERROR.match(text)


def is_comment(row: list[str]) -> bool:
    return _starts_a_comment(row[0])


def split_rows(path: Path, text: str) -> Rows:
    """At the separator that most lines have."""
    limits.check_row_count(path, text.count("\n"))
    limits.check_cell_count(path, max(map(text.count, "\t;|,")))
    lines = text.split("\n")
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE)
    if stated:
        lines[0] = ""
    comments = {at for at, line in enumerate(lines) if _starts_a_comment(line.lstrip())}
    body = [line for at, line in enumerate(lines) if line.strip() and at not in comments]
    # Commas come last: beside another separator they are decimal commas.
    common = (mark for mark in "\t;|," if 2 * sum(mark in line for line in body) > len(body))
    separator = stated[1] if stated else next(common, None)
    if separator is None:
        spaced = [_SPACED_CELL.findall(line) for line in body]
        if 2 * sum(len(cells) > 1 for cells in spaced) > len(body):
            return [
                [line.strip()] if at in comments else _SPACED_CELL.findall(line)
                for at, line in enumerate(lines)
            ]
    try:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=separator or "\x1f", skipinitialspace=True
        )
        has_formulas = "=" in text
        return [_trimmed(row, has_formulas) for row in reader]
    except (csv.Error, ValueError) as error:
        raise InputError(path, f"it cannot be read as a table ({error})", "Save it again as CSV.") from None


def usual_width(rows: Rows) -> int:
    widths = Counter(len(row) for row in rows if row)
    return widths.most_common(1)[0][0] if widths else 0


def cell(row: list[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""
