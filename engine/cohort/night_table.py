"""Tabulate every night as a row of its attributes and sleep measures."""

from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from engine.cohort.attribute_table import attribute_table
from engine.domain.attributes import STANDARD_ATTRIBUTES, AttributeValue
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
        for name in names:
            if name.casefold() == text.strip().casefold():
                return name
        remedy = "Import a subject table, or type attributes under Edit on the Cohort page."
        if names:
            remedy = f"Choose from {listed(names, 60)}."
        raise InputError(text, "no night has an attribute of this name", remedy)


def column_label(name: str) -> str:
    """Return the heading of a measure or an attribute."""
    if name in MEASURES:
        return MEASURES[name].label
    return name[:1].upper() + name[1:].replace("_", " ")


def _attributes_of(recording: Recording, person: Person) -> dict[str, AttributeValue]:
    """Return a night's attributes. Its own outrank its person's."""
    derived: dict[str, AttributeValue] = {"age_band": person.age_band}
    return derived | attribute_values(person.attributes) | attribute_values(recording.attributes)


def _column_name(attribute: str) -> str:
    """Return an attribute's name, with an underscore after it if another column has that name."""
    if attribute in _FixedColumns._fields or attribute in MEASURES:
        return f"{attribute}_"
    return attribute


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
    fixed_rows = []
    attribute_rows = []
    for recording in recordings.values():
        fixed_rows.append(_fixed_columns(recording, scorings.get(recording.reference or "")))
        attribute_rows.append(_attributes_of(recording, people[recording.person]))
    index = pd.Index(list(recordings), dtype="str")
    fixed = pd.DataFrame(fixed_rows, index, _FixedColumns._fields)
    attributes = attribute_table(attribute_rows, _column_name, _LEADING_ATTRIBUTES).set_axis(index)
    frame = pd.concat([fixed, attributes, measures.reindex(index)], axis=1)
    return NightTable(frame.sort_index(), list(attributes.columns))


def night_table(workspace: Workspace) -> NightTable:
    """Return the table of all nights, which is cached until a night or a reference changes."""
    revision = workspace.store.scorings.references_revision()
    return _TABLES.get(workspace.folder, revision, lambda: _build(workspace))
