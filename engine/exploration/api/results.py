"""Define what the results of `measures`, `compare` and `agreement` share."""

from typing import Any

import pandas as pd

from engine.domain.notices import SYNTHETIC_NOTE
from engine.exploration.sample import CohortSample


def to_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def common_keys(sample: CohortSample, *notes: str) -> dict[str, Any]:
    all_notes = [*sample.notes, *notes]
    if sample.synthetic:
        all_notes.insert(0, SYNTHETIC_NOTE)
    return {"synthetic": sample.synthetic, "notes": all_notes}
