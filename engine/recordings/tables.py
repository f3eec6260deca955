"""Read text files and spreadsheets as rows of trimmed cells, however they were saved."""

import codecs
import csv
import datetime as dt
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import filterfalse
from pathlib import Path

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from engine.recordings import limits
from engine.recordings.signals.formats import require_file
from engine.support.errors import InputError

Rows = list[list[str]]

_HEAD_CHARACTERS = 200_000
_SNIFFED_BYTES = 400
_SEPARATORS = "\t;|,"
"""Commas come last, as beside another separator they are decimal commas."""
_BYTE_ORDER_MARKS = (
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
def normalize_text(text: str) -> str:
    """Return the text in lower case and without accents or punctuation, for comparing words."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    unaccented = "".join(filterfalse(unicodedata.combining, decomposed))
    return re.sub(r"[\W_]+", " ", unaccented).strip()


def read_text(path: Path) -> str:
    require_file(path)
    limits.check_table_size(path)
    return decode_text(path.read_bytes(), path)


def _unicode_encoding(raw: bytes) -> str:
    """Return the encoding that a byte order mark or the position of zero bytes shows, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:_SNIFFED_BYTES]
    if head.count(0) <= len(head) / 4:
        return "utf-8"
    if head[1::2].count(0) > head[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def decode_text(raw: bytes, path: object) -> str:
    """Decode text in any usual encoding, with plain spaces and Unix line ends."""
    try:
        text = raw.decode(_unicode_encoding(raw))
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
    if re.search(rb"[\x80-\xff]{4}", raw):  # It has whole words in another alphabet, which is rare.
        from charset_normalizer import from_bytes

        if guess := from_bytes(raw).best():
            return str(guess)
    # A few accents give a detector too little to go on, and then Western Windows is by far the likeliest.
    return raw.decode("cp1252", errors="replace")


def encoding_is_guessed(path: Path) -> bool:
    raw = path.read_bytes()
    return not is_spreadsheet(path) and b"\0" not in raw and raw.decode(errors="ignore").encode() != raw


def is_spreadsheet(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(path: Path) -> list[Rows]:
    """Return each sheet's rows, or a text file's. A blank line is an empty row, to keep the line numbers."""
    return list(read_named_sheets(path).values())


def read_first_rows(path: Path) -> list[Rows]:
    """Return what `read_sheets` does, but of a long text file only enough to find its headings."""
    require_file(path)
    if is_spreadsheet(path):
        return read_sheets(path)
    text = read_text(path)
    return [split_rows(path, text[:_HEAD_CHARACTERS])]


def read_named_sheets(path: Path) -> dict[str, Rows]:
    """Return the rows of each sheet that is not empty, by name. A text file is one unnamed sheet."""
    require_file(path)
    if not is_spreadsheet(path):
        return {"": split_rows(path, read_text(path))}
    limits.check_table_size(path)
    try:
        _check_unpacked_size(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        sheets = {name: _read_sheet(path, book.get_sheet_by_name(name)) for name in book.sheet_names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            path, f"the spreadsheet is damaged ({error})", "Save it again as xlsx or CSV."
        ) from None
    return {name: rows for name, rows in sheets.items() if any(rows)}


def _read_sheet(path: Path, sheet: CalamineSheet) -> Rows:
    limits.check_row_count(path, sheet.height)
    limits.check_cell_count(path, sheet.height * sheet.width)
    try:
        rows = sheet.to_python(skip_empty_area=False)
    except OverflowError:
        rows = list(_rows_around_overflows(sheet))
    return [_trimmed(map(_cell_text, row), has_formulas=True) for row in rows]


def _rows_around_overflows(sheet: CalamineSheet) -> Iterator[list]:
    """Yield the rows, with error cells for any row in which a huge number is formatted as a duration."""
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
            if "worksheets/" not in name:
                continue
            # One stray cell far from the rest makes the reader allocate every cell between.
            cells = re.findall(rb' r="([A-Z]{1,3})(\d+)"', archive.read(name))
            width = 26 ** max((len(column) for column, _ in cells), default=0)
            height = max((int(row) for _, row in cells), default=0)
            if width * height > limits.MAX_SHEET_CELLS:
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


def _trimmed(row: Iterable[str], has_formulas: bool) -> list[str]:
    """Strip the cells, unwrap any that are written as ="text", and drop the empty ones at the end."""
    cells = list(map(str.strip, row))
    if has_formulas:
        for index, text in enumerate(cells):
            if text.startswith('="') and text.endswith('"'):
                cells[index] = text[2:-1].strip()
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _starts_a_comment(text: str) -> bool:
    return text.startswith(("#", "%", "//")) and not SPREADSHEET_ERROR.match(text)


def is_comment(row: list[str]) -> bool:
    return _starts_a_comment(row[0])


def _split_at_spaces(line: str) -> list[str]:
    if _starts_a_comment(line.lstrip()):
        return [line.strip()]
    return _SPACED_CELL.findall(line)


def _usual_separator(lines: list[str]) -> str | None:
    for separator in _SEPARATORS:
        if 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    return None


def _is_space_separated(lines: list[str]) -> bool:
    return 2 * sum(len(_SPACED_CELL.findall(line)) > 1 for line in lines) > len(lines)


def split_rows(path: Path, text: str) -> Rows:
    """Split text into cells at the separator that it declares, or else at the one that most lines have."""
    limits.check_text_size(path, text)
    lines = text.split("\n")
    separator: str | None
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0], re.IGNORECASE):
        separator = declared[1]
        lines[0] = ""
    else:
        data_lines = [line for line in lines if line.strip() and not _starts_a_comment(line.lstrip())]
        separator = _usual_separator(data_lines)
        if separator is None and _is_space_separated(data_lines):
            return list(map(_split_at_spaces, lines))
    try:
        reader = csv.reader(
            io.StringIO("\n".join(lines)), delimiter=separator or "\x1f", skipinitialspace=True
        )
        has_formulas = "=" in text
        return [_trimmed(row, has_formulas) for row in reader]
    except (csv.Error, ValueError) as error:
        raise InputError(path, f"it cannot be read as a table ({error})", "Save it again as CSV.") from None


def usual_width(rows: Rows) -> int:
    """Return the most common number of cells in the rows that are not blank."""
    widths = Counter(len(row) for row in rows if row)
    return widths.most_common(1)[0][0] if widths else 0


def cell(row: list[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""
