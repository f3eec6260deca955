"""Keep the labels of a select box apart."""

from collections.abc import Mapping


def distinct_labels(labels: Mapping[str, str]) -> dict[str, str]:
    """Number each label that repeats an earlier one. Streamlit knows an option only by its label."""
    distinct = {}
    taken = set()
    for key, label in labels.items():
        candidate = label
        number = 1
        while candidate in taken:
            number += 1
            candidate = f"{label} ({number})"
        taken.add(candidate)
        distinct[key] = candidate
    return distinct
