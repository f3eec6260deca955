"""Read and write the tables of people and nights, within a caller's connection."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict

import numpy as np
from pydantic_core import to_json

from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.montage import Assignment
from engine.store.records import Fact, MergedPerson, Person, Recording
from engine.store.rows import MARK, Connection, Row, delete, grouped, insert, insert_columns, select
from engine.support.arrays import Array

PARTS_OF_A_NIGHT = ("channels", "night_mappings", "night_attributes")


def read_attributes(connection: Connection, table: str, owner: str) -> dict[str, dict[str, Fact]]:
    attributes: dict[str, dict[str, Fact]] = {}
    query = f"SELECT {owner}, name, number, text, source, original FROM {table} ORDER BY name"
    for key, name, number, text, source, original in connection.execute(query).fetchall():
        value = number if text is None else text
        attributes.setdefault(key, {})[name] = Fact(value=value, source=source, original=original)
    return attributes


def attribute_rows(owner: str, facts_by_owner: Mapping[str, Mapping[str, Fact]]) -> list[Row]:
    rows = []
    for key, facts in facts_by_owner.items():
        for name, fact in facts.items():
            row: Row = {owner: key, "name": name, "number": None, "text": None} | dict(fact)
            column = "text" if isinstance(fact.value, str) else "number"
            row[column] = fact.value
            rows.append(row)
    return rows


def facts_by_id(records: Iterable[Person | Recording]) -> dict[str, dict[str, Fact]]:
    return {record.id: record.attributes for record in records}


def read_people(connection: Connection) -> dict[str, Person]:
    attributes = read_attributes(connection, "person_attributes", "person")
    names = connection.execute("SELECT id FROM people ORDER BY id").fetchall()
    return {name: Person(id=name, attributes=attributes.get(name, {})) for (name,) in names}


def write_people(connection: Connection, people: Sequence[Person]) -> None:
    names = [person.id for person in people]
    delete(connection, "people", "id", names)
    delete(connection, "person_attributes", "person", names)
    insert(connection, "people", [{"id": name} for name in names])
    insert(connection, "person_attributes", attribute_rows("person", facts_by_id(people)))


def read_merged_people(connection: Connection) -> dict[str, list[MergedPerson]]:
    """Return the people from whom each merged person was made."""
    merged: dict[str, list[MergedPerson]] = {}
    for row in select(connection, "FROM merged_people ORDER BY number"):
        row["attributes"] = json.loads(row["attributes"])
        merged.setdefault(row["person"], []).append(MergedPerson.model_validate(row))
    return merged


def write_merged_people(connection: Connection, merged: Mapping[str, Sequence[MergedPerson]]) -> None:
    delete(connection, "merged_people", "person", merged)
    rows = []
    for person, parts in merged.items():
        if len(parts) > 1:
            for number, part in enumerate(parts):
                attributes = to_json(part.attributes).decode()
                rows.append(dict(part) | {"person": person, "number": number, "attributes": attributes})
    insert(connection, "merged_people", rows)


def delete_people_without_nights(connection: Connection) -> None:
    for table, column in (("people", "id"), ("person_attributes", "person"), ("former_names", "person")):
        connection.execute(f"DELETE FROM {table} WHERE {column} NOT IN (SELECT person FROM recordings)")
    connection.execute(
        "DELETE FROM merged_people AS part WHERE NOT EXISTS "
        "(FROM recordings AS own WHERE own.person = part.person AND list_contains(part.nights, own.id))"
    )


def read_mappings(connection: Connection, table: str, owner: str) -> dict[str, list[Assignment]]:
    """Return the channel mappings in a table, by the value of its column `owner`."""
    rows = select(connection, f"SELECT * EXCLUDE (index) FROM {table} ORDER BY index")
    mappings = {}
    for key, signal_rows in grouped(rows, owner).items():
        mappings[key] = [Assignment(**row) for row in signal_rows]
    return mappings


def mapping_rows(owner: str, key: str, mapping: Sequence[Assignment]) -> list[Row]:
    return [{owner: key, "index": index} | asdict(assignment) for index, assignment in enumerate(mapping)]


def read_recordings(connection: Connection, ids: list[str]) -> dict[str, Recording]:
    """Return these nights by id, with their channels, mappings and attributes."""
    query = "SELECT * EXCLUDE (derivation) FROM channels WHERE recording IN (SELECT unnest(?)) ORDER BY index"
    channels = grouped(select(connection, query, ids), "recording")
    mappings = read_mappings(connection, "night_mappings", "recording")
    attributes = read_attributes(connection, "night_attributes", "recording")
    recordings = {}
    for row in select(connection, "FROM recordings WHERE id IN (SELECT unnest(?))", ids):
        name = row["id"]
        row["grid"] = EpochGrid(row["first_epoch_s"], row["epoch_seconds"], row["n_epochs"])
        row["duplicate_of"] = row["twin"]
        row["channels"] = channels.get(name, ())
        row["mapping"] = mappings.get(name, ())
        row["attributes"] = attributes.get(name, {})
        recordings[name] = Recording.model_validate(row)
    return recordings


def recording_versions(connection: Connection) -> dict[str, int]:
    """Return for each night, in the order of their ids, a hash of all its rows."""
    parts = [f"SELECT id, {MARK} AS mark FROM recordings AS marked"]
    parts += [f"SELECT recording, {MARK} FROM {table} AS marked" for table in PARTS_OF_A_NIGHT]
    query = f"SELECT id, bit_xor(mark) FROM ({' UNION ALL '.join(parts)}) GROUP BY id ORDER BY id"
    return dict(connection.execute(query).fetchall())


def write_recordings(connection: Connection, recordings: Sequence[Recording], *, replace: bool) -> None:
    """Store nights. `replace` may be false if all are known to be new, which is quicker."""
    if replace:
        names = [recording.id for recording in recordings]
        delete(connection, "recordings", "id", names)
        for table in PARTS_OF_A_NIGHT:
            delete(connection, table, "recording", names)
    nights = []
    channels = []
    mappings = []
    for recording in recordings:
        grid = recording.grid
        epochs = {"first_epoch_s": grid.offset, "epoch_seconds": grid.seconds, "n_epochs": grid.count}
        nights.append(dict(recording) | epochs | {"twin": recording.duplicate_of})
        for channel in recording.channels:
            channels.append({"recording": recording.id, "derivation": channel.derivation} | asdict(channel))
        mappings += mapping_rows("recording", recording.id, recording.mapping)
    insert(connection, "recordings", nights)
    insert(connection, "channels", channels)
    insert(connection, "night_mappings", mappings)
    insert(connection, "night_attributes", attribute_rows("recording", facts_by_id(recordings)))


def relink_duplicates(connection: Connection, deleted: Sequence[str]) -> None:
    """Link the duplicates of nights that are about to be deleted to one another, or else to nothing."""
    original_of = dict(
        connection.execute("SELECT id, twin FROM recordings WHERE twin IS NOT NULL").fetchall()
    )
    stored = dict(original_of)
    for name in deleted:
        original = original_of.pop(name, None)
        copies = sorted(copy for copy in original_of if original_of[copy] == name)
        for copy in copies:
            original = original or copy
            original_of[copy] = None if original == copy else original
    for copy, original in original_of.items():
        if original != stored[copy]:
            connection.execute("UPDATE recordings SET twin = ? WHERE id = ?", [original, copy])


def read_flags(connection: Connection, recording: Recording) -> dict[str, Array]:
    """Return each channel's quality bits, (epochs,) uint8."""
    flags = {channel.name: np.zeros(recording.grid.count, np.uint8) for channel in recording.channels}
    query = "SELECT channel, list(epoch), list(flags) FROM flags WHERE recording = ? GROUP BY channel"
    for channel, epochs, bits in connection.execute(query, [recording.id]).fetchall():
        flags[channel][epochs] = bits
    return flags


def write_flags(connection: Connection, recording: str, flags: Mapping[str, Array]) -> None:
    """Replace a night's quality bits. Only flagged epochs get a row."""
    delete(connection, "flags", "recording", [recording])
    parts = [
        {"recording": recording, "channel": name, "epoch": np.flatnonzero(bits), "flags": bits[bits > 0]}
        for name, bits in flags.items()
        if bits.any()
    ]
    insert_columns(connection, "flags", parts)
