"""Format a run's metrics as tables of text, for a page or a printed report."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from engine.evaluation.metrics import MIN_PEOPLE_TO_BOOTSTRAP, OVERALL_LABELS, STAGE_LABELS, TOO_FEW_PEOPLE


def with_interval(value: float | None, interval: Sequence[float | None] | None, n_people: int) -> str:
    """Format a metric with its confidence interval, if its people are enough, as in "0.812 (0.78-0.84)"."""
    if value is None:
        return "none"
    if n_people < MIN_PEOPLE_TO_BOOTSTRAP or not interval or None in interval:
        return f"{value:.3f}"
    return f"{value:.3f} ({interval[0]:.2f}-{interval[1]:.2f})"


def overall_table(summary: dict[str, Any]) -> pd.DataFrame:
    """Return a row for each overall metric in `Run.summary()`."""
    n_people = summary["n_subjects"]
    rows = []
    for key, label in OVERALL_LABELS.items():
        rows.append((label, with_interval(summary[key], summary["intervals"].get(key), n_people)))
    in_brackets = "95 % CI" if n_people >= MIN_PEOPLE_TO_BOOTSTRAP else TOO_FEW_PEOPLE
    return pd.DataFrame(rows, columns=["Measure", f"Value ({in_brackets})"])


def stage_table(summary: dict[str, Any]) -> pd.DataFrame:
    """Return a row for each stage in `Run.summary()`."""
    labels = STAGE_LABELS | {"auc": "AUC"}
    rows = []
    for stage in summary["per_stage"]:
        row = {"Stage": stage["stage"], "Epochs": stage["n_epochs"]}
        for key, label in labels.items():
            row[label] = with_interval(stage[key], stage["intervals"].get(key), summary["n_subjects"])
        rows.append(row)
    return pd.DataFrame(rows)


def subject_table(summary: dict[str, Any]) -> pd.DataFrame:
    """Return a row for each person in `Run.summary()`."""
    table = pd.DataFrame(summary["per_subject"]).astype(dict.fromkeys(OVERALL_LABELS, float)).round(3)
    return table.rename(columns={"subject": "Subject", "n_epochs": "Epochs"} | OVERALL_LABELS)
