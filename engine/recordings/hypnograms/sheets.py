"""Choosing among a file's sheets, and turning doubt about a table into readings that are known to work."""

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
from engine.recordings.hypnograms.table.options import Columns, parse_columns
from engine.recordings.hypnograms.table.structure import find_table
from engine.recordings.tables import Rows, fold, is_spreadsheet, read_named_sheets, split_rows
from engine.support.errors import InputError

_ABOUT_STAGES = re.compile(r"stag|stad|hypno|scor|epoch")
_MOST_READINGS, _MOST_ROWS_TO_TRY = 6, 60_000
_ON_PAGE = "Say how to read it under Add recordings on the Cohort page."
Outcome = list[Hypnogram] | InputError


class SheetReader:
    def __init__(
        self,
        source: HypnogramFile,
        convert: Callable[[list[RawScoring]], list[Hypnogram]],
        answers: Codes,
        wanted_seconds: float | None,
        signal_seconds: float | None,
    ) -> None:
        self._source, self._path, self._convert = source, source.path, convert
        self._answers, self._wanted_seconds, self._signal_seconds = answers, wanted_seconds, signal_seconds

    @cached_property
    def sheets(self) -> dict[str, Rows]:
        """By name. A text file has one, and JSON one for each of its lists."""
        if self._source.json is not None:
            return structured.json_sheets(self._path, self._source.json)
        if self._source.text:
            return {"": split_rows(self._path, self._source.text)}
        return read_named_sheets(self._path)

    @cached_property
    def layout(self) -> str | None:
        """What a user's answer is remembered under: the layout of the longest sheet."""
        for columns in (Columns(), Columns(header=0)):  # the second, if its first line is in doubt
            with suppress(InputError, ValueError):
                return find_table(self._path, max(self.sheets.values(), key=len), columns).layout
        return None

    def read(self, columns: Columns) -> list[Hypnogram]:
        outcome = self._outcome(columns)
        if isinstance(outcome, ColumnsError):
            outcome = self._settled(outcome, columns)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def _read_sheet(self, name: str, columns: Columns) -> Outcome:
        if len(self.sheets) > 1:
            columns = replace(columns, sheet=str(list(self.sheets).index(name) + 1))
        try:
            scorings = read_table(
                self._path,
                self.sheets[name],
                columns,
                answers=self._answers,
                wanted_seconds=self._wanted_seconds,
                signal_seconds=self._signal_seconds,
                is_sheet=is_spreadsheet(self._path),
            )
            return self._convert(scorings)
        except InputError as error:
            if isinstance(error, ColumnsError) and columns.sheet:
                readings = (replace(parse_columns(text), sheet=columns.sheet) for text in error.readings)
                error.readings = tuple(map(str, readings))
            return error

    def _named(self, sheet: str) -> str:
        names = list(self.sheets)
        for at, name in enumerate(names, 1):
            if sheet == str(at) or (fold(name) == fold(sheet) and not sheet.isdecimal()):
                return name
        raise ColumnsError(self._path, f"it has no sheet {sheet!r}", f"Give a number from 1 to {len(names)}.")

    def _outcome(self, columns: Columns) -> Outcome:
        """Of the sheet that is named, or else of the one with the most stages."""
        if not self.sheets:
            return NoStagesError(self._path, "it holds no table", "Export the stages again.")
        if columns.sheet or len(self.sheets) == 1:
            return self._read_sheet(self._named(columns.sheet or "1"), columns)
        outcomes = {name: self._read_sheet(name, columns) for name in self.sheets}

        def weight(name: str) -> int:
            """A summary has a few rows that look like stages, and a sheet of events has none."""
            outcome = outcomes[name]
            is_staged = not isinstance(outcome, InputError) or isinstance(outcome, UnknownCodesError)
            is_about_stages = bool(_ABOUT_STAGES.search(fold(name)))
            if not is_staged and (isinstance(outcome, NoStagesError) or not is_about_stages):
                return 0
            return len(self.sheets[name]) * (1 + 3 * is_about_stages) * (1 + 3 * isinstance(outcome, list))

        best, *others = sorted(outcomes, key=weight, reverse=True)
        rivals = [name for name in others if weight(name) and 2 * weight(name) > weight(best)]
        if not any(_described(outcomes[name]) != _described(outcomes[best]) for name in rivals):
            return outcomes[best]
        error = ColumnsError(
            self._path, f"the sheets {best!r} and {rivals[0]!r} could both hold the stages", ""
        )
        numbers = sorted(list(self.sheets).index(name) + 1 for name in (best, *rivals))
        error.readings = tuple(str(replace(columns, sheet=str(number))) for number in numbers)
        return error

    def _working(self, readings: tuple[str, ...], columns: Columns, depth: int = 2) -> dict[str, Outcome]:
        """Those that give a hypnogram or only ask for codes. One that raises a further doubt is followed."""
        found: dict[str, Outcome] = {}
        for text in readings:
            tried = parse_columns(text)
            tried = replace(tried, header=columns.header if tried.header is None else tried.header)
            outcome = self._outcome(tried)
            if isinstance(outcome, list | UnknownCodesError):
                found[str(tried)] = outcome
            elif isinstance(outcome, ColumnsError) and depth:
                found |= self._working(outcome.readings, tried, depth - 1)
        return dict(list(found.items())[:_MOST_READINGS])

    def _settled(self, doubt: ColumnsError, columns: Columns) -> Outcome:
        """The question with the readings that work. There is none if all give the same night."""
        readings = doubt.readings
        if max(map(len, self.sheets.values())) <= _MOST_ROWS_TO_TRY:
            outcomes = self._working(readings, columns)
            nights = [_described(outcome) for outcome in outcomes.values()]
            if len(outcomes) == len(readings) > 1 and nights[0] and len(set(nights)) == 1:
                return next(iter(outcomes.values()))
            readings = tuple(outcomes)
        remedy = f"Say which with {' or '.join(f'--columns {reading}' for reading in readings)}."
        if not readings:
            remedy = f"{doubt.remedy} If it was misread, name its columns, as in --columns stage=3,onset=1:s."
        error = ColumnsError(self._path, doubt.cause, remedy.strip(), on_page=_ON_PAGE)
        error.readings = readings
        return error


def _described(outcome: Outcome) -> tuple[bytes, float, float] | None:
    if isinstance(outcome, InputError):
        return None
    return outcome[0].stages.tobytes(), outcome[0].offset, outcome[0].epoch_seconds
