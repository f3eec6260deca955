"""Every night as a row of its attributes and sleep measures."""

from dataclasses import dataclass

import pandas as pd

from engine.cohort.attribute_table import attribute_table
from engine.domain.attributes import STANDARD_ATTRIBUTES, AttributeValue
from engine.domain.stages import Origin
from engine.sleep.definitions import MEASURES
from engine.sleep.measures import is_day_long
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Person, Recording, Scoring, attribute_values, lights_of
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.words import listed

_OWN_COLUMNS = (
    "recording",
    "person",
    "synthetic",
    "has_signals",
    "epoch_seconds",
    "task",
    "by_model",
    "includes_day",
    "is_calibrated",
)
_LEADING_ATTRIBUTES = tuple(dict.fromkeys(["age", "age_band", *STANDARD_ATTRIBUTES]))
_TABLES = Cache(MAX_WORKSPACES)


@dataclass(frozen=True)
class NightTable:
    frame: pd.DataFrame
    """By night: `_OWN_COLUMNS`, the attributes and the measures. Shared, so never changed."""
    attributes: list[str]

    def is_numeric(self, name: str) -> bool:
        return pd.api.types.is_float_dtype(self.frame[name])

    def find_column(self, text: str, *, include_measures: bool = False) -> str:
        """The column that a user's word means."""
        names = [*self.attributes, *(MEASURES if include_measures else ())]
        for name in sorted(names, key=lambda name: name != text):
            if name.casefold() == text.strip().casefold():
                return name
        remedy = "Import a subject table, or type attributes under Edit on the Cohort page."
        if names:
            remedy = f"Choose from {listed(names, 60)}."
        raise InputError(text, "no night has an attribute of this name", remedy)


def column_label(name: str) -> str:
    """Of a measure or an attribute, for a heading."""
    if name in MEASURES:
        return MEASURES[name][0]
    return name[:1].upper() + name[1:].replace("_", " ")


def _attributes_of(night: Recording, person: Person) -> dict[str, AttributeValue]:
    """The night's own outrank its person's."""
    found: dict[str, AttributeValue] = {"age_band": person.age_band}
    return found | attribute_values(person.attributes) | attribute_values(night.attributes)


def _column_name(attribute: str) -> str:
    """Return an attribute's name, with an underscore after it if another column has that name."""
    return f"{attribute}_" if attribute in _OWN_COLUMNS or attribute in MEASURES else attribute


def _own_row(night: Recording, reference: Scoring | None) -> tuple[object, ...]:
    row = (night.id, night.person, night.synthetic, night.has_signals, night.grid.seconds)
    is_calibrated = all(channel.is_calibrated for channel in night.channels)
    if reference is None:
        return (*row, None, False, False, is_calibrated)
    is_unlit = lights_of(night, reference.head).off is None
    includes_day = is_unlit and is_day_long(reference.stages, night.grid.seconds)
    return (*row, reference.head.task, reference.count(Origin.MODEL) > 0, includes_day, is_calibrated)


def _build(workspace: Workspace) -> NightTable:
    store = workspace.store
    with store.database.locked():
        nights, people = store.cohort.recordings(), store.cohort.people()
        references = [store.scorings.reference_of(night) for night in nights.values()]
        measures = store.summaries.measures()
    rows = [_own_row(night, scoring) for night, scoring in zip(nights.values(), references, strict=True)]
    frame = pd.DataFrame(rows, pd.Index(list(nights), dtype="str"), _OWN_COLUMNS)
    described = [_attributes_of(night, people[night.person]) for night in nights.values()]
    attributes = attribute_table(described, _column_name, _LEADING_ATTRIBUTES).set_axis(frame.index)
    parts = [frame, attributes, measures.reindex(frame.index)]
    return NightTable(pd.concat(parts, axis=1).sort_index(), list(attributes.columns))


def night_table(workspace: Workspace) -> NightTable:
    revision = workspace.store.scorings.references_revision()
    return _TABLES.get(workspace.folder, revision, lambda: _build(workspace))
