"""Format 1 had no one fingerprint, so the log tells whether a result's nights have changed since."""

import datetime as dt
from collections import defaultdict

import numpy as np

from engine.domain.provenance import UNKNOWN
from engine.domain.stages import TASKS, Origin
from engine.store import rows
from engine.store.fingerprint import AS_NOW
from engine.store.migrations.format_2.old import Old
from engine.store.records import Fact, Person
from engine.store.rows import Connection, Row
from engine.support.arrays import Array

_TABLES = {"run": "runs", "selection": "selections", "study": "studies", "model": "models"}
_METHOD_DEFAULTS = dict.fromkeys(("epoch_seconds", "channels", "families", "versions", "notes"))


class _History:
    """Places in the log: where each result was saved, and where each night was first and last changed."""

    def __init__(self, old: Old) -> None:
        self.first: dict[str, int] = {}
        self.last: dict[str, int] = {}
        self.described = -1
        saving = defaultdict(list)
        for at, (time, action, subject) in enumerate(old.log):
            if action.startswith("saved a "):
                saving[action.removeprefix("saved a "), subject].append((at, time))
            elif action == "imported a subject table":
                self.described = at
            elif action == "imported" or action.startswith("changed "):
                self.first.setdefault(subject, at)
                self.last[subject] = at
            elif action in ("corrected", "undid a correction"):
                night = old.recordings.get(subject.rpartition(", epoch")[0])
                if night and old.scorings.get(night["reference"], {}).get("kind") == "corrected":
                    self.last[night["id"]] = at
        self.saved: dict[str, int] = {}
        for head in old.saved:
            entries, created = saving[head["kind"], head["name"]], dt.datetime.fromisoformat(head["created"])
            entries[:] = [(at, time) for at, time in entries if time >= created]
            self.saved[head["id"]] = entries.pop(0)[0] if entries else -1


def _validating_run(old: Old, history: _History, model: Row) -> Row | None:
    """The run whose figures are on a model's card. It may be older than a regrouping of the people."""
    kappa = (model["details"]["loso"] or {}).get("kappa")
    runs = [
        head
        for head in old.saved
        if head["kind"] == "run"
        and history.saved[head["id"]] < history.saved[model["id"]]
        and None not in (kappa, head["details"]["kappa"])
        and abs(head["details"]["kappa"] - kappa) < 1e-12
    ]
    return runs[-1] if runs else None


def _is_in_cohort(old: Old, night: Row, head: Row, cohort: Row) -> bool:
    known = old.people[night["person"]]
    person = Person(id=known["id"], attributes={k: Fact(value=v, source="table") for k, v in known.items()})
    return bool(
        night["reference"]
        and night["synthetic"] == head["synthetic"]
        and (not cohort["people"] or person.id in cohort["people"])
        and person.id not in cohort["without"]
        and all(getattr(person, name) in values for name, values in cohort["where"].items())
    )


def _used_nights(old: Old, history: _History, head: Row) -> tuple[set[str], int]:
    """Those that are still here, and how many are not."""
    details, since = head["details"], history.saved[head["id"]]
    if head["kind"] == "model":
        used = {
            key for key, night in old.recordings.items() if night["content_hash"][:16] in details["signals"]
        }
        return used, details["n_nights"] - len(used)
    if head["kind"] == "study":
        earlier = (night for key, night in old.recordings.items() if history.first.get(key, -1) < since)
        return {
            night["id"]
            for night in earlier
            if night["person"] in head["people"]
            or (history.last.get(night["id"], -1) > since and night["synthetic"] == head["synthetic"])
        }, 0
    named = {night["id"] for night in details["recordings"]}
    return named & set(old.recordings), len(named - set(old.recordings))


def _nights(
    old: Old, history: _History, row: Row, since: int, used: set[str], origins: dict[str, Array]
) -> list[Row]:
    nights = []
    for name, night in old.recordings.items():
        is_changed = history.last.get(name, -1) > since
        was_left_out = not is_changed and _is_in_cohort(old, night, row, row["recipe"]["cohort"])
        if name not in used and not was_left_out:
            continue
        learned_from_a_model = night["reference"] and (origins[night["reference"]] == Origin.MODEL).any()
        is_regrouped = row["grouped_by"] and history.described > since
        nights.append(
            {
                "result": row["id"],
                "recording": name,
                "used": name in used,
                "person": night["person"],
                "signals": AS_NOW,
                "channels": UNKNOWN if is_changed else AS_NOW,
                "labels": "with a model's" if learned_from_a_model else AS_NOW,
                "exclusions": AS_NOW,
                "groups": UNKNOWN if is_regrouped else AS_NOW,
            }
        )
    return nights


def _grouped_by(head: Row) -> list[str]:
    protocol = head["details"]["recipe"]["protocol"]
    if head["details"].get("study") == "groups":
        return ["sex", "diagnosis", "age_band", "cohort"]
    return [protocol["by"]] if protocol["name"] == "transfer" else []


def _convert_predictions(connection: Connection, run: Row, used: set[str]) -> dict[str, str]:
    """Returns whose each night was taken to be."""
    classes = TASKS[run["recipe"]["task"]].classes
    parts, people = [], {}
    for night in rows.select(connection, "FROM old_predictions WHERE run = ?", run["id"]):
        if night["recording"] not in used:
            continue
        people[night["recording"]] = night["person"]
        scored = np.frombuffer(night["scored"], np.int8)
        probabilities = np.frombuffer(night["probabilities"], "<f4").reshape(len(scored), -1)
        part = {
            "run": run["id"],
            "recording": night["recording"],
            "epoch": np.frombuffer(night["epochs"], "<i4"),
            "scored": rows.named(scored, classes),
            "predicted": rows.named(probabilities.argmax(axis=1), classes),
        }
        parts.append(part | rows.probability_columns(probabilities, classes))
    rows.insert_columns(connection, "predictions", parts)
    return people


def _convert_one(
    connection: Connection, old: Old, history: _History, head: Row, origins: dict[str, Array]
) -> None:
    kind, details, since = head["kind"], head["details"], history.saved[head["id"]]
    row = _METHOD_DEFAULTS | {"n_subjects": len(head["people"]) + head["deleted_people"]} | details | head
    row |= {"grouped_by": _grouped_by(head), "fingerprint": None, "deleted_nights": 0}
    steps = [step | {"kappa": None, "key": None} for step in details.get("order", [])]
    row |= {"steps": steps, "out_of_date": []}
    if head["people"] or head["deleted_people"]:
        if kind == "model":  # its own recipe names no cohort
            run = _validating_run(old, history, head)
            cohort = details["recipe"]["cohort"] | {"people": head["people"]}
            row["recipe"] = details["recipe"] | {
                "cohort": run["details"]["recipe"]["cohort"] if run else cohort
            }
            since = history.saved[run["id"]] if run else since
        used, lost = _used_nights(old, history, head)
        row |= {"fingerprint": AS_NOW, "deleted_nights": max(lost, head["deleted_people"])}
        people = _convert_predictions(connection, row, used) if kind == "run" else {}
        nights = _nights(old, history, row, since, used, origins)
        for night in nights:
            night["person"] = people.get(night["recording"], night["person"])
        rows.insert(connection, "result_nights", nights)
    rows.insert(connection, "results", [row])
    if kind in _TABLES:
        rows.insert(connection, _TABLES[kind], [row])
    if kind in ("model", "study"):
        content = "payload" if kind == "model" else "decode(payload)"
        connection.execute(
            f"UPDATE {_TABLES[kind]} SET content = (SELECT {content} FROM old_saved WHERE id = $1) "
            "WHERE id = $1",
            [head["id"]],
        )


def convert(connection: Connection, old: Old, origins: dict[str, Array]) -> None:
    history = _History(old)
    for head in old.saved:
        _convert_one(connection, old, history, head, origins)
