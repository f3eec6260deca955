"""Format 1 kept no sources. What cannot have been guessed is taken to come from a table."""

from pathlib import Path

import numpy as np

from engine.domain.stages import Origin
from engine.recordings.montage import Channel
from engine.recordings.naming import person_of
from engine.store import rows
from engine.store.migrations.format_2.old import Old
from engine.store.rows import Connection, Row
from engine.support.arrays import Array

_ABOUT_LABELS = ("The hypnogram looks shifted", "This night's own features cannot predict")


def _reference(old: Old, night: Row, origins: dict[str, Array]) -> Row:
    """One in which no label is a person's gives way to one that has some."""
    heads = [head for head in old.scorings.values() if head["recording"] == night["id"]]
    heads.sort(key=lambda head: (head["kind"] != "imported", head["created"], head["name"]))
    human = [
        head["id"]
        for head in heads
        if ((origins[head["id"]] != Origin.MODEL) & (old.stages[head["id"]] >= 0)).any()
    ]
    if night["reference"] is None or not human:
        return {"reference": None, "reference_source": "guessed"}
    if night["reference"] not in human:
        return {"reference": human[0], "reference_source": "guessed"}
    was_chosen = any(
        entry.action.startswith("changed reference") and entry.subject == night["id"] for entry in old.log
    )
    return {"reference": night["reference"], "reference_source": "typed" if was_chosen else "guessed"}


def _night(old: Old, night: Row, origins: dict[str, Array]) -> Row:
    grid, warnings = night["grid"], night["warnings"]
    about_labels = [warning for warning in warnings if warning.startswith(_ABOUT_LABELS)]
    row = night | _reference(old, night, origins)
    row |= {
        "person_source": "guessed" if night["person"] == person_of(Path(night["path"])) else "table",
        "first_epoch_s": grid["offset"],
        "epoch_seconds": grid["seconds"],
        "n_epochs": grid["count"],
        "mapping_source": "guessed",
        "warnings": [w for w in warnings if not w.startswith((*_ABOUT_LABELS, "No hypnogram was found"))],
        "label_warning": about_labels[0] if about_labels else None,
    }
    for name, seconds in old.lights(night["id"]).items():
        row |= {name: seconds, f"{name}_source": "guessed" if seconds is None else "table"}
    return row


def _attributes(old: Old) -> list[Row]:
    return [
        {
            "person": key,
            "name": name,
            "number": value if name == "age" else None,
            "text": None if name == "age" else value,
            "source": "table",
        }
        for key, person in old.people.items()
        for name, value in person.items()
        if name != "id" and value is not None
    ]


def _flags(connection: Connection) -> list[Row]:
    parts = []
    for recording, channel, content in connection.execute("FROM old_flags").fetchall():
        bits = np.frombuffer(content, np.uint8)
        if bits.any():
            parts.append(
                {
                    "recording": recording,
                    "channel": channel,
                    "epoch": bits.nonzero()[0],
                    "flags": bits[bits > 0],
                }
            )
    return parts


def convert(connection: Connection, old: Old, origins: dict[str, Array]) -> None:
    nights = old.recordings.values()
    channels = [
        channel | {"recording": night["id"], "derivation": Channel(**channel).derivation}
        for night in nights
        for channel in night["channels"]
    ]
    mappings = [
        assignment | {"montage": key, "index": at}
        for key, mapping in old.montages.items()
        for at, assignment in enumerate(mapping)
    ]
    rows.insert(connection, "people", [{"id": key} for key in old.people])
    rows.insert(connection, "person_attributes", _attributes(old))
    rows.insert(connection, "recordings", [_night(old, night, origins) for night in nights])
    rows.insert(connection, "channels", channels)
    rows.insert(connection, "montage_mappings", mappings)
    rows.insert_columns(connection, "flags", _flags(connection))
