"""Tabulate every night as a row of its attributes and sleep measures."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from engine.cohort.attribute_table import attribute_table
from engine.domain.attributes import STANDARD_ATTRIBUTES, AttributeValue, column_names
from engine.domain.stages import Origin
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import is_day_long
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Person, Recording, Scoring, attribute_values, coverage_of, lights_of
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.words import listed

_LEADING_ATTRIBUTES = tuple(dict.fromkeys(["age", "age_band", *STANDARD_ATTRIBUTES]))
_TABLES = Cache(MAX_WORKSPACES)


class _FixedColumns(NamedTuple):
    """These are the columns that every night has."""

    recording: str
    person: str
    synthetic: bool
    has_signals: bool
    epoch_seconds: float
    task: str | None
    """This is the finest task that the night's reference serves, or None without a reference."""
    by_model: bool
    """This says whether some of its reference's labels are a model's that nobody has reviewed."""
    partly_scored: bool
    includes_day: bool
    """It is true if the night lasts about a day and has no lights-off, so its measures include the day."""
    is_calibrated: bool


_OWN_COLUMNS = (*_FixedColumns._fields, "age_band")


@dataclass(frozen=True)
class NightTable:
    frame: pd.DataFrame
    """These are the `_FixedColumns`, attributes and measures, by recording id.

    It is shared, so never change it.
    """
    attributes: list[str]

    def is_numeric(self, name: str) -> bool:
        return pd.api.types.is_float_dtype(self.frame[name])

    def find_column(self, text: str, *, include_measures: bool = False) -> str:
        """Return the attribute or measure that a user means, in whatever case they typed it."""
        names = list(self.attributes)
        if include_measures:
            names += MEASURES
        if text in names:
            return text
        # An attribute that is named like another column has an underscore after its name.
        for wanted in (text.strip(), f"{text.strip()}_"):
            for name in names:
                if name.casefold() == wanted.casefold():
                    return name
        remedy = "Import a subject table, or type attributes under Edit on the Cohort page."
        if names:
            remedy = f"Choose from {listed(names, 60)}."
        raise InputError(text, "no night has an attribute of this name", remedy)


def _as_words(name: str) -> str:
    return " ".join(name.replace("_", " ").split())


def _is_taken_heading(words: str) -> bool:
    """Return whether a heading could be mistaken for a measure's, or for one that Explore shows anyway."""
    taken = {"person", "people", "night", "nights", "recording", "stage", "age band"}
    for key, measure in MEASURES.items():
        taken.update(
            [_as_words(key), measure.label.casefold(), f"{measure.label} ({measure.unit})".casefold()]
        )
    return words.casefold() in taken


def column_label(name: str) -> str:
    """Return the heading of a measure or an attribute. No attribute has the heading of a measure."""
    if name in MEASURES:
        return MEASURES[name].label
    words = _as_words(name)
    label = words[:1].upper() + words[1:]
    if name not in _OWN_COLUMNS and _is_taken_heading(words):
        return f"{label} (attribute)"
    return label


def _attributes_of(
    recording: Recording, person: Person, columns: dict[str, str]
) -> dict[str, AttributeValue]:
    """Return a night's attributes by column. Its own outrank its person's."""
    row: dict[str, AttributeValue] = {"age_band": person.age_band}
    for name, value in (attribute_values(person.attributes) | attribute_values(recording.attributes)).items():
        row[columns[name]] = value
    return row


def _fixed_columns(recording: Recording, reference: Scoring | None) -> _FixedColumns:
    task = None
    by_model = False
    partly_scored = False
    includes_day = False
    if reference is not None:
        task = reference.head.task
        by_model = reference.count(Origin.MODEL) > 0
        partly_scored = coverage_of(recording, reference).is_partial
        lacks_lights_off = lights_of(recording, reference.head).off is None
        includes_day = lacks_lights_off and is_day_long(reference.stages, recording.grid.seconds)
    return _FixedColumns(
        recording.id,
        recording.person,
        recording.synthetic,
        recording.has_signals,
        recording.grid.seconds,
        task,
        by_model,
        partly_scored,
        includes_day,
        is_calibrated=all(channel.is_calibrated for channel in recording.channels),
    )


def _build(workspace: Workspace) -> NightTable:
    store = workspace.store
    with store.database.locked():
        recordings = store.cohort.recordings()
        people = store.cohort.people()
        scorings = store.scorings.all()
        measures = store.summaries.measures()
        columns = column_names(store.cohort.attribute_names(), [*_OWN_COLUMNS, *MEASURES], ignore_case=False)
    fixed_rows = []
    attribute_rows = []
    for recording in recordings.values():
        fixed_rows.append(_fixed_columns(recording, scorings.get(recording.reference or "")))
        attribute_rows.append(_attributes_of(recording, people[recording.person], columns))
    index = pd.Index(list(recordings), dtype="str")
    fixed = pd.DataFrame(fixed_rows, index, _FixedColumns._fields)
    attributes = attribute_table(attribute_rows, _LEADING_ATTRIBUTES).set_axis(index)
    frame = pd.concat([fixed, attributes, measures.reindex(index)], axis=1)
    return NightTable(frame.sort_index(), list(attributes.columns))


def night_table(workspace: Workspace) -> NightTable:
    """Return the table of all nights, which is cached until a night or a reference changes."""
    revision = workspace.store.scorings.references_revision()
    return _TABLES.get(workspace.folder, revision, lambda: _build(workspace))
