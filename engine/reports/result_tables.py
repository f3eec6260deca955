"""A run's figures as tables for people to read, on a page or in a report."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from engine.evaluation.metrics import OVERALL_LABELS, STAGE_LABELS


def with_interval(value: float | None, interval: Sequence[float | None] | None) -> str:
    if value is None:
        return "none"
    return f"{value:.3f}" + (
        f" ({interval[0]:.2f}-{interval[1]:.2f})" if interval and None not in interval else ""
    )


def overall_table(summary: dict[str, Any]) -> pd.DataFrame:
    rows = [
        (label, with_interval(summary[key], summary["intervals"].get(key)))
        for key, label in OVERALL_LABELS.items()
    ]
    return pd.DataFrame(rows, columns=["Measure", "Value (95 % interval)"])


def stage_table(summary: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(
        {"Stage": stage["stage"], "Epochs": stage["n_epochs"]}
        | {
            label: with_interval(stage[key], stage["intervals"].get(key))
            for key, label in (STAGE_LABELS | {"auc": "AUC"}).items()
        }
        for stage in summary["per_stage"]
    )


def subject_table(summary: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(summary["per_subject"]).astype(dict.fromkeys(OVERALL_LABELS, float)).round(3)
    return table.rename(columns={"subject": "Subject", "n_epochs": "Epochs"} | OVERALL_LABELS)
