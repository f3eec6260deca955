"""Format sleep measures as rows of text, for the terminal, a page or a printed report."""

from engine.sleep.definitions import MEASURES
from engine.sleep.measures import Ranges, Report


def _format_number(value: float, unit: str) -> str:
    """Give a count, which has no unit, no decimals, and anything else one."""
    if unit:
        return f"{value:.1f}"
    return f"{value:.0f}"


def measure_rows(report: Report, ranges: Ranges | None = None) -> list[dict[str, str]]:
    """Return each measure's label, value and definition, and its likely range if `ranges` are given."""
    rows = []
    for key, (label, unit, definition) in MEASURES.items():
        row = {"Measure": label, "Value": "none"}
        value = report[key]
        if value is not None:
            row["Value"] = f"{_format_number(value, unit)} {unit}".strip()
        if ranges:
            low, high = ranges.get(key, (0, 0))
            row["Likely range"] = ""
            if low < high:
                row["Likely range"] = f"{_format_number(low, unit)} to {_format_number(high, unit)}"
        row["Definition"] = definition
        rows.append(row)
    return rows
