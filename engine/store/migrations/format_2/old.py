"""Format 1's small tables, read into memory."""

import datetime as dt
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.store.rows import Connection, Row, grouped, select
from engine.support.arrays import Array


class Entry(NamedTuple):
    time: dt.datetime
    action: str
    subject: str


@dataclass
class Old:
    people: dict[str, Row]
    recordings: dict[str, Row]
    montages: dict[str, list[Row]]
    scorings: dict[str, Row]
    stages: dict[str, Array]
    corrections: dict[str, list[Row]]
    saved: list[Row]
    """Oldest first, like `log`."""
    log: list[Entry]

    def lights(self, recording: str) -> dict[str, float | None]:
        """The night's, in seconds from the start of its signal: the reference's, else any scoring's."""
        night = self.recordings[recording]
        heads = [head for head in self.scorings.values() if head["recording"] == recording]
        heads.sort(key=lambda head: (head["id"] != night["reference"], head["kind"] != "imported"))
        lights: dict[str, float | None] = {}
        for name in ("lights_off", "lights_on"):
            known = [head[name] + night["grid"]["offset"] for head in heads if head[name] is not None]
            lights[name] = known[0] if known else None
        return lights


def read_old(connection: Connection) -> Old:
    def bodies(table: str, key: str = "id") -> dict:
        found = connection.execute(f"SELECT {key}, body FROM {table} ORDER BY 1").fetchall()
        return {name: json.loads(body) for name, body in found}

    stages = connection.execute("SELECT id, stages FROM old_scorings").fetchall()
    heads = connection.execute("SELECT head FROM old_saved ORDER BY rowid").fetchall()
    log = connection.execute("SELECT happened, action, subject FROM activity ORDER BY rowid").fetchall()
    return Old(
        bodies("old_people"),
        bodies("old_recordings"),
        bodies("old_montages", "key"),
        bodies("old_scorings"),
        {key: np.frombuffer(content, np.int8) for key, content in stages},
        grouped(select(connection, "FROM old_corrections ORDER BY number"), "scoring"),
        sorted((json.loads(head) for (head,) in heads), key=lambda head: head["created"]),
        [Entry(dt.datetime.fromisoformat(time), action, subject) for time, action, subject in log],
    )
