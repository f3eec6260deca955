"""Gather the stored values of each attribute, and keep them all of one type."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from engine.domain.attributes import format_value
from engine.domain.notices import Code, Notice
from engine.recordings.attribute_values import AttributeReader, KnownValues, reader_for
from engine.store import night_tables, rows
from engine.store.records import Fact, Recording
from engine.store.rows import Connection
from engine.support.words import listed

FactsByOwner = Mapping[str, Mapping[str, Fact]]
"""These are the attributes of each person, or of each night."""


@dataclass
class StoredAttribute:
    """Hold the facts of one attribute that are not empty, by person and by night."""

    name: str
    is_chosen: bool
    """This says whether a user chose its type."""
    of_people: dict[str, Fact] = field(default_factory=dict)
    of_nights: dict[str, Fact] = field(default_factory=dict)

    @property
    def facts(self) -> list[Fact]:
        return [*self.of_people.values(), *self.of_nights.values()]

    @property
    def texts(self) -> list[str]:
        return [fact.text for fact in self.facts]

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(fact.value, str) for fact in self.facts)

    def known_values(
        self, *, replaced_people: Collection[str] = (), replaced_nights: Collection[str] = ()
    ) -> KnownValues:
        """Return the type, and the values of all but these people and nights."""
        values = []
        for facts, replaced in ((self.of_people, replaced_people), (self.of_nights, replaced_nights)):
            for owner, fact in facts.items():
                if fact.value is not None and owner not in replaced:
                    values.append(fact.value)
        return KnownValues(self.is_numeric, self.is_chosen, values)

    def left_out_notes(self, recordings: Collection[Recording]) -> list[Notice]:
        """Name the texts that these nights and their people hold in place of a number."""
        texts = set()
        for recording in recordings:
            for owner, facts in ((recording.person, self.of_people), (recording.id, self.of_nights)):
                if owner in facts and facts[owner].value is None:
                    texts.add(f"{facts[owner].original!r} ({owner})")
        if not texts:
            return []
        text = f"{self.name} holds numbers, so analyses and exports leave out {listed(sorted(texts))}."
        return [Notice(Code.CONTENT_SKIPPED, text)]

    @cached_property
    def reader(self) -> AttributeReader:
        """Return a reader that keeps the type and the spellings as they are stored."""
        return reader_for(self.name, [], KnownValues(self.is_numeric, True, self.known_values().values))


def gather(
    of_people: FactsByOwner, of_nights: FactsByOwner, chosen: Collection[str]
) -> dict[str, StoredAttribute]:
    """Return each attribute that anyone has, in the order of their names."""
    attributes: dict[str, StoredAttribute] = {}
    for facts_by_owner in (of_people, of_nights):
        for owner, facts in facts_by_owner.items():
            for name, fact in facts.items():
                if fact.is_empty:
                    continue
                if name not in attributes:
                    attributes[name] = StoredAttribute(name, name in chosen)
                if facts_by_owner is of_people:
                    attributes[name].of_people[owner] = fact
                else:
                    attributes[name].of_nights[owner] = fact
    return dict(sorted(attributes.items()))


def _converted(fact: Fact, reader: AttributeReader) -> Fact:
    """Return a fact in the reader's type and spelling. Nothing is lost, so a change of type can be undone."""
    if not reader.is_numeric and not fact.is_empty:
        return Fact(value=reader.spell(fact.text), source=fact.source)
    if not isinstance(fact.value, str):
        return fact
    number = reader.read(fact.value)
    if number is not None and format_value(number) == fact.value:
        return Fact(value=number, source=fact.source)
    return Fact(value=number, source=fact.source, original=fact.value)


def conformed(facts: Mapping[str, Fact], attributes: Mapping[str, StoredAttribute]) -> dict[str, Fact]:
    """Return facts in the types and spellings of the stored attributes, which may have changed meanwhile."""
    result = dict(facts)
    for name in facts.keys() & attributes.keys():
        result[name] = _converted(facts[name], attributes[name].reader)
    return result


def read_chosen(connection: Connection) -> set[str]:
    """Return the attributes whose type a user chose."""
    return {name for (name,) in connection.execute("SELECT name FROM attribute_types").fetchall()}


def write_chosen(connection: Connection, name: str, *, is_numeric: bool) -> None:
    connection.execute("INSERT OR REPLACE INTO attribute_types VALUES (?, ?)", [name, is_numeric])


def forget_unused_types(connection: Connection) -> None:
    connection.execute(
        """
        DELETE FROM attribute_types WHERE name NOT IN (
            SELECT name FROM (FROM person_attributes UNION ALL BY NAME FROM night_attributes)
            WHERE coalesce(number::VARCHAR, text, original) IS NOT NULL
        )
        """
    )


def convert(connection: Connection, attribute: StoredAttribute, reader: AttributeReader) -> None:
    """Store all of an attribute's values in the reader's type and spelling."""
    tables = (
        ("person_attributes", "person", attribute.of_people),
        ("night_attributes", "recording", attribute.of_nights),
    )
    for table, owner_column, facts in tables:
        changed = {}
        for owner, fact in facts.items():
            if (new := _converted(fact, reader)) != fact:
                changed[owner] = {attribute.name: new}
        if changed:
            query = f"DELETE FROM {table} WHERE name = ? AND {owner_column} IN (SELECT unnest(?))"
            connection.execute(query, [attribute.name, list(changed)])
            rows.insert(connection, table, night_tables.attribute_rows(owner_column, changed))


def settle_open_types(connection: Connection) -> None:
    """Give one type and one spelling to the attributes that a migration left open, as an import would."""
    open_names = connection.execute("SELECT name FROM attribute_types WHERE is_numeric IS NULL").fetchall()
    of_people = night_tables.read_attributes(connection, "person_attributes", "person")
    of_nights = night_tables.read_attributes(connection, "night_attributes", "recording")
    attributes = gather(of_people, of_nights, ())
    for (name,) in open_names:
        attribute = attributes.get(name)
        if attribute and not attribute.is_numeric:
            convert(connection, attribute, reader_for(name, attribute.texts, KnownValues()))
    connection.execute("DELETE FROM attribute_types WHERE is_numeric IS NULL")
