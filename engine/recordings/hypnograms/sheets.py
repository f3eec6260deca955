"""Choose among a file's sheets, and offer only readings that work when a table is ambiguous."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from engine.recordings.errors import ColumnsError, NoStagesError, UnknownCodesError
from engine.recordings.hypnograms import structured
from engine.recordings.hypnograms.codes import Codes
from engine.recordings.hypnograms.raw import Hypnogram, RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.table import read_table
from engine.recordings.hypnograms.table.options import ColumnOptions, parse_columns
from engine.recordings.hypnograms.table.structure import find_table
from engine.recordings.tables import Rows, is_spreadsheet, normalize_text, read_named_sheets, split_rows
from engine.support.errors import InputError

_STAGING_SHEET_NAME = re.compile(r"stag|stad|hypno|scor|epoch")
_MAX_READINGS = 6
_MAX_ROWS_TO_TRY = 60_000
_PREFERENCE = 4
"""A sheet weighs this many times more for having a name about staging, and again for being readable."""
_ON_PAGE = "Say how to read it under Add recordings on the Cohort page."
_Attempt = list[Hypnogram] | InputError


class SheetReader:
    """Read the tables in a text file, a spreadsheet or JSON. `convert` turns scorings into hypnograms."""

    def __init__(
        self,
        source: HypnogramFile,
        convert: Callable[[list[RawScoring]], list[Hypnogram]],
        user_codes: Codes,
        requested_seconds: float | None,
        signal_seconds: float | None,
    ) -> None:
        self._source = source
        self._path = source.path
        self._convert = convert
        self._user_codes = user_codes
        self._requested_seconds = requested_seconds
        self._signal_seconds = signal_seconds

    @cached_property
    def sheets(self) -> dict[str, Rows]:
        """Return the sheets by name. A text file has one, and JSON has one for each of its lists."""
        if self._source.json is not None:
            return structured.json_sheets(self._path, self._source.json)
        if self._source.text:
            return {"": split_rows(self._path, self._source.text)}
        return read_named_sheets(self._path)

    @cached_property
    def layout(self) -> str | None:
        """Return the layout of the longest sheet, which is the key under which a user's answer is saved."""
        # The second attempt is for a table whose first line is ambiguous.
        for options in (ColumnOptions(), ColumnOptions(header=0)):
            with suppress(InputError, ValueError):
                return find_table(self._path, max(self.sheets.values(), key=len), options).layout
        return None

    def read(self, options: ColumnOptions) -> list[Hypnogram]:
        attempt = self._try_best_sheet(options)
        if isinstance(attempt, ColumnsError):
            attempt = self._resolve_ambiguity(attempt, options)
        if isinstance(attempt, InputError):
            raise attempt
        return attempt

    def _number_of(self, name: str) -> int:
        return list(self.sheets).index(name) + 1

    def _try_sheet(self, name: str, options: ColumnOptions) -> _Attempt:
        if len(self.sheets) > 1:
            options = replace(options, sheet=str(self._number_of(name)))
        try:
            scorings = read_table(
                self._path,
                self.sheets[name],
                options,
                user_codes=self._user_codes,
                requested_seconds=self._requested_seconds,
                signal_seconds=self._signal_seconds,
                is_sheet=is_spreadsheet(self._path),
            )
            return self._convert(scorings)
        except InputError as error:
            if isinstance(error, ColumnsError) and options.sheet:
                readings = (replace(parse_columns(text), sheet=options.sheet) for text in error.readings)
                error.readings = tuple(map(str, readings))
            return error

    def _find_sheet(self, sheet: str) -> str:
        """Return the name of the sheet that a user gave by its number or its name."""
        for number, name in enumerate(self.sheets, 1):
            if sheet == str(number) or (
                normalize_text(name) == normalize_text(sheet) and not sheet.isdecimal()
            ):
                return name
        raise ColumnsError(
            self._path, f"it has no sheet {sheet!r}", f"Give a number from 1 to {len(self.sheets)}."
        )

    def _weight(self, name: str, attempt: _Attempt) -> int:
        """Weigh a sheet by its length, as a summary sheet also has a few rows that look like stages."""
        has_stages = isinstance(attempt, list | UnknownCodesError)
        is_named_for_staging = bool(_STAGING_SHEET_NAME.search(normalize_text(name)))
        if isinstance(attempt, NoStagesError) or not (has_stages or is_named_for_staging):
            return 0
        weight = len(self.sheets[name])
        if is_named_for_staging:
            weight *= _PREFERENCE
        if isinstance(attempt, list):
            weight *= _PREFERENCE
        return weight

    def _try_best_sheet(self, options: ColumnOptions) -> _Attempt:
        """Read the sheet that the options name, or else the one with the most stages."""
        if not self.sheets:
            return NoStagesError(self._path, "it holds no table", "Export the stages again.")
        if options.sheet or len(self.sheets) == 1:
            return self._try_sheet(self._find_sheet(options.sheet or "1"), options)
        attempts = {name: self._try_sheet(name, options) for name in self.sheets}
        weights = {name: self._weight(name, attempt) for name, attempt in attempts.items()}
        best, *others = sorted(weights, key=weights.__getitem__, reverse=True)
        rivals = [name for name in others if 2 * weights[name] > weights[best]]
        if all(_signature(attempts[name]) == _signature(attempts[best]) for name in rivals):
            return attempts[best]
        numbers = sorted(map(self._number_of, (best, *rivals)))
        readings = [str(replace(options, sheet=str(number))) for number in numbers]
        cause = f"the sheets {best!r} and {rivals[0]!r} could both hold the stages"
        return ColumnsError.between(self._path, cause, *readings)

    def _working_readings(
        self, readings: tuple[str, ...], options: ColumnOptions, depth: int = 2
    ) -> dict[str, _Attempt]:
        """Return the readings that give a hypnogram or only lack codes, through `depth` more questions."""
        working: dict[str, _Attempt] = {}
        for text in readings:
            reading = parse_columns(text)
            if reading.header is None:
                reading = replace(reading, header=options.header)
            attempt = self._try_best_sheet(reading)
            if isinstance(attempt, list | UnknownCodesError):
                working[str(reading)] = attempt
            elif isinstance(attempt, ColumnsError) and depth:
                working |= self._working_readings(attempt.readings, reading, depth - 1)
        return dict(list(working.items())[:_MAX_READINGS])

    def _resolve_ambiguity(self, question: ColumnsError, options: ColumnOptions) -> _Attempt:
        """Return the hypnograms if all readings give the same, or else the question with those that work."""
        readings = question.readings
        if max(map(len, self.sheets.values())) <= _MAX_ROWS_TO_TRY:
            working = self._working_readings(readings, options)
            attempts = list(working.values())
            signatures = set(map(_signature, attempts))
            if len(attempts) == len(readings) > 1 and len(signatures) == 1 and None not in signatures:
                return attempts[0]
            readings = tuple(working)
        if readings:
            flags = " or ".join(f"--columns {reading}" for reading in readings)
            remedy = f"Say which with {flags}."
        else:
            remedy = (
                f"{question.remedy} If it was misread, name its columns, as in --columns stage=3,onset=1:s."
            )
        error = ColumnsError(self._path, question.cause, remedy.strip(), on_page=_ON_PAGE)
        error.readings = readings
        return error


def _signature(attempt: _Attempt) -> tuple[bytes, float, float] | None:
    """Return a value that is equal for attempts that give the same first hypnogram."""
    if isinstance(attempt, InputError):
        return None
    return attempt[0].stages.tobytes(), attempt[0].offset, attempt[0].epoch_seconds
