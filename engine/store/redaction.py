"""Remove what saved results and the log say about deleted people. Figures pooled over many people stay."""

import json
import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

from engine.domain.provenance import NightState
from engine.store import night_tables, rows
from engine.store.fingerprint import with_groups
from engine.store.rows import Connection, Row

AttributeTexts = set[tuple[str, str]]
"""These are pairs of an attribute's name and a text that it has for some person or night."""

_DELETED = "(deleted)"
_MIN_PEOPLE_TO_POOL = 5
"""With fewer, an end of a bootstrap interval can be one person's own kappa."""
_NO_ANSWER = "The answer was removed, as it described a person who has been deleted."


def attribute_texts(connection: Connection) -> AttributeTexts:
    query = (
        "SELECT name, text FROM person_attributes WHERE text IS NOT NULL "
        "UNION SELECT name, text FROM night_attributes WHERE text IS NOT NULL"
    )
    return set(connection.execute(query).fetchall())


def redact_results(connection: Connection, ids: Sequence[str], vanished: AttributeTexts) -> None:
    """Redact results that have lost nights. `vanished` holds the values that only those nights had."""
    connection.execute(
        "UPDATE runs SET kappa = NULL WHERE list_contains(?, id) AND id NOT IN (SELECT run FROM predictions)",
        [list(ids)],
    )
    for result in rows.select(connection, "FROM results WHERE list_contains(?, id)", list(ids)):
        _redact_recipe(connection, result, vanished)
        if result["kind"] == "study" and result["deleted_people"]:
            _redact_study(connection, result)


def _redact_recipe(connection: Connection, result: Row, vanished: AttributeTexts) -> None:
    """Blank vanished values in a recipe's filter and test group, and in the notes that quote its filter."""
    recipe = json.loads(result["recipe"])
    protocol = recipe["protocol"]
    conditions = list(recipe["cohort"]["where"].items())
    if protocol["name"] == "transfer":
        conditions.append((protocol["by"], protocol["test"]))
    blanked = []
    for name, values in conditions:
        for index, value in enumerate(values):
            if (name, value) in vanished:
                values[index] = _DELETED
                blanked.append(value)
    if not blanked:
        return
    longest_first = sorted(blanked, key=len, reverse=True)
    quoted_value = re.compile(rf"(?<= )({'|'.join(map(re.escape, longest_first))})(?=”| or )")
    notes = [quoted_value.sub(_DELETED, note) for note in result["notes"] or ()]
    connection.execute(
        "UPDATE results SET recipe = ?, notes = ? WHERE id = ?", [json.dumps(recipe), notes, result["id"]]
    )


def _redact_study(connection: Connection, result: Row) -> None:
    (study,) = rows.select(connection, "FROM studies WHERE id = ?", result["id"])
    content = json.loads(study["content"])
    answer = study["answer"]
    kept = _rows_to_keep(connection, result, content["table"])
    if len(kept) < len(content["table"]):
        answer = _NO_ANSWER
        content["table"] = kept
        content["points"] = []
    if content["chart"]["kind"] == "boxes":
        # Its points are each person's kappa, and nothing says whose.
        content["points"] = []
        content["chart"] = {"kind": "grid", "row": "selector", "column": "classifier"}
    connection.execute(
        "UPDATE studies SET answer = ?, content = ? WHERE id = ?", [answer, json.dumps(content), result["id"]]
    )


def _rows_to_keep(connection: Connection, result: Row, table: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return the rows of a study's table that do not single out a deleted person."""
    nights = rows.select(connection, "FROM result_nights WHERE used AND result = ?", result["id"])
    if not nights:
        return []
    members = _remaining_members(connection, nights, result["grouped_by"])
    kept = []
    for row in table:
        if "group" in row:
            if len(members[row["group"]]) >= min(row["people"], _MIN_PEOPLE_TO_POOL):
                kept.append(row)
        elif row.get("people") is not None and row["people"] <= result["deleted_people"]:
            return []  # It may have tested nobody else.
        else:
            kept.append(row)
    return kept


def _remaining_members(
    connection: Connection, nights: list[Row], grouped_by: Sequence[str]
) -> dict[str, set[str]]:
    """Return by group those of a study's remaining people who are known to have been in it at the time."""
    people = night_tables.read_people(connection)
    person_of = dict(connection.execute("SELECT id, person FROM recordings").fetchall())
    members = defaultdict(set)
    for then in map(NightState.from_row, nights):
        person = people[person_of[then.recording]]
        if with_groups(then, person, grouped_by) == then:
            for attribute in grouped_by:
                members[getattr(person, attribute)].add(then.person)
    return members


def redact_log(connection: Connection, recordings: Collection[str], names: dict[str, str]) -> None:
    """Cut the log's entries about deleted nights and people down to their ids.

    `names` gives each deleted person's id by their former names, one of which may be their real name.
    """
    remaining = {name for (name,) in connection.execute("SELECT id FROM recordings").fetchall()}
    changes = []
    for (subject,) in connection.execute("SELECT DISTINCT subject FROM activity").fetchall():
        night = _night_named_by(subject, recordings, remaining)
        redacted = night or _without_former_names(subject, names)
        if subject not in remaining and redacted != subject:
            changes.append({"subject": subject, "redacted": redacted})
    if changes:
        connection.execute(
            "UPDATE activity SET subject = change.redacted "
            "FROM (SELECT unnest(?, recursive := true)) AS change WHERE activity.subject = change.subject",
            [changes],
        )


def _night_named_by(subject: str, deleted: Collection[str], remaining: Collection[str]) -> str | None:
    """Return the deleted night whose id comes before a comma and details, such as an epoch's stage."""
    while subject and subject not in remaining:  # An id may itself hold a comma.
        if subject in deleted:
            return subject
        subject = subject.rpartition(", ")[0]
    return None


def _without_former_names(subject: str, names: dict[str, str]) -> str:
    """Replace former names in a subject that is a name, or the two names of a rename, merge or split."""
    for former, person in names.items():
        whole_name = rf"(^|(?<= to )|(?<= into )|(?<= from )){re.escape(former)}(?=$| to | into | from )"
        subject = re.sub(whole_name, person.replace("\\", r"\\"), subject)
    return subject
