"""Format sleep measures as rows of text, for the terminal, a page or a printed report."""

from engine.sleep.definitions import MEASURES, MeasureDefinition
from engine.sleep.measures import Ranges, Report, night_span
from engine.support.arrays import Array

_ARTEFACT = MeasureDefinition(
    "Of which artefact", "min", "The part of the unscored time that a person marked as artefact."
)


def artefact_minutes(
    stages: Array, is_artefact: Array, seconds: float, lights_off: float | None, lights_on: float | None
) -> float:
    """Return the time marked as artefact within the recording time. Both arrays are (epochs,)."""
    start, stop = night_span(stages, seconds, lights_off, lights_on)
    return int(is_artefact[start:stop].sum()) * seconds / 60


def _format_number(value: float, unit: str) -> str:
    """Give a count, which has no unit, no decimals, and anything else one."""
    if unit:
        return f"{value:.1f}"
    return f"{value:.0f}"


def _row(measure: MeasureDefinition, value: float | None, likely_range: str | None) -> dict[str, str]:
    label, unit, definition = measure
    row = {"Measure": label, "Value": "none"}
    if value is not None:
        row["Value"] = f"{_format_number(value, unit)} {unit}".strip()
    if likely_range is not None:
        row["Likely range"] = likely_range
    row["Definition"] = definition
    return row


def _range_text(ranges: Ranges | None, key: str) -> str | None:
    """Return a measure's likely range, which may be empty, or None if the table has no such column."""
    if not ranges:
        return None
    low, high = ranges.get(key, (0, 0))
    if low >= high:
        return ""
    unit = MEASURES[key].unit
    return f"{_format_number(low, unit)} to {_format_number(high, unit)}"


def measure_rows(report: Report, artefact_min: float, ranges: Ranges | None = None) -> list[dict[str, str]]:
    """Return each measure's label, value and definition, and its likely range if `ranges` are given.

    The time marked as artefact follows the unscored time, of which it is a part.
    """
    rows = []
    for key, measure in MEASURES.items():
        rows.append(_row(measure, report[key], _range_text(ranges, key)))
        if key == "unscored_min":
            rows.append(_row(_ARTEFACT, artefact_min, "" if ranges else None))
    return rows
