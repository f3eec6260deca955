"""Format 1 kept no origins, so they are worked out from each scoring's descent and corrections."""

import hashlib
import re
from pathlib import Path, PurePosixPath

import numpy as np

from engine.domain.provenance import UNKNOWN
from engine.domain.stages import ORIGIN_NAMES, STAGE_NAMES, Origin
from engine.recordings.alignment import shift_origins
from engine.recordings.hypnograms import read_hypnograms
from engine.store import rows
from engine.store.fingerprint import AS_NOW
from engine.store.migrations.format_2.old import Old
from engine.store.rows import Connection, Row
from engine.support.arrays import Array
from engine.support.errors import InputError


def _shift_of(old: Old, head: Row) -> int:
    """Only its name tells that a scoring is a shifted copy."""
    base = old.scorings.get(head["based_on"])
    found = base and re.fullmatch(re.escape(base["name"]) + r", shifted ([+-]\d+)", head["name"])
    return int(found[1]) if found else 0


def _file_of(old: Old, head: Row) -> Row:
    """A scoring was named after its file, which nearly always lay beside the recording."""
    if head["kind"] != "imported" or head["based_on"] or head["name"] == "Embedded annotations":
        return {"file": None, "file_name": None, "file_part": ""}
    parts = re.fullmatch(r"(.*\.\w+) \((.*)\)", head["name"])
    name, part = parts.groups() if parts else (head["name"], "")
    folder = PurePosixPath(old.recordings[head["recording"]]["path"]).parent
    is_upload = folder.parts[:1] == ("uploads",)
    return {"file": None if is_upload else str(folder / name), "file_name": name, "file_part": part}


def _origins_in_file(old: Old, head: Row, folder: Path) -> Array | None:
    """For our own output that was imported as a scorer's, if the file is still there to prove it."""
    name = _file_of(old, head)["file"]
    if not name or not name.lower().endswith(".csv"):
        return None
    try:
        hypnogram = read_hypnograms(folder / name)[0]
    except (InputError, OSError):
        return None
    return hypnogram.origins if np.array_equal(hypnogram.stages, old.stages[head["id"]]) else None


def _base_origins(old: Old, head: Row, known: dict[str, Array], folder: Path) -> Array:
    """(epochs,) origins before the scoring's own corrections."""
    stages, base = old.stages[head["id"]], old.scorings.get(head["based_on"])
    if base is None and head["kind"] == "imported":
        stated = _origins_in_file(old, head, folder)
        return np.full(len(stages), Origin.SCORER, np.int8) if stated is None else stated.copy()
    if base is None:  # a model's, or a correction of a run's prediction
        return np.full(len(stages), Origin.MODEL, np.int8)
    inherited = _origins(old, base, known, folder)
    if by := _shift_of(old, head):
        return shift_origins(inherited, by, len(stages))
    origins = inherited.copy()
    # A colleague may have gone on reviewing after this copy was made.
    earlier = {row["epoch"] for row in old.corrections.get(base["id"], []) if row["made"] <= head["created"]}
    for row in old.corrections.get(base["id"], []):
        if row["epoch"] not in earlier and origins[row["epoch"]] == Origin.REVIEWED:
            origins[row["epoch"]] = Origin.MODEL
    return origins


def _origins(old: Old, head: Row, known: dict[str, Array], folder: Path) -> Array:
    """Also notes in each of the scoring's corrections the origin that it replaced."""
    if head["id"] not in known:
        origins = _base_origins(old, head, known, folder)
        for correction in old.corrections.get(head["id"], []):
            epoch = correction["epoch"]
            correction["previous_origin"] = ORIGIN_NAMES[origins[epoch]]
            if origins[epoch] == Origin.MODEL:
                origins[epoch] = Origin.REVIEWED
        known[head["id"]] = origins
    return known[head["id"]]


def _made_from(old: Old, head: Row) -> str | None:
    """An automatic scoring's id was a hash of the signals that it was made from."""
    if head["kind"] != "automatic":
        return None
    night = old.recordings[head["recording"]]
    channels = tuple(_ChannelText(channel) for channel in night["channels"])
    parts = (
        night["id"],
        head["based_on"],
        night["content_hash"],
        channels,
        tuple(night["excluded_channels"]),
    )
    return AS_NOW if hashlib.sha256(repr(parts).encode()).hexdigest()[:20] == head["id"] else UNKNOWN


class _ChannelText(dict):
    def __repr__(self) -> str:
        return f"Channel({', '.join(f'{name}={value!r}' for name, value in self.items())})"


def _own_lights(old: Old, head: Row) -> Row:
    """Those that merely repeat the night's are dropped, so that they follow it from now on."""
    offset, nights = old.recordings[head["recording"]]["grid"]["offset"], old.lights(head["recording"])
    own = {name: None if head[name] is None else head[name] + offset for name in nights}
    return {name: None if at == nights[name] or head["classes"] else at for name, at in own.items()}


def _label(stage: int) -> str | None:
    return STAGE_NAMES[stage] if stage >= 0 else None


def convert(connection: Connection, old: Old, folder: Path) -> dict[str, Array]:
    """Returns each scoring's origins."""
    origins: dict[str, Array] = {}
    heads, parts = [], []
    query = "SELECT id, probabilities FROM old_scorings WHERE probabilities IS NOT NULL"
    probabilities = dict(connection.execute(query).fetchall())
    for key, head in old.scorings.items():
        stages, own = old.stages[key], _origins(old, head, origins, folder)
        part = {
            "scoring": key,
            "epoch": np.arange(len(stages)),
            "stage": rows.named(stages, STAGE_NAMES),
            "origin": rows.named(own, ORIGIN_NAMES),
        }
        if key in probabilities:
            chances = np.frombuffer(probabilities[key], "<f4").reshape(len(stages), -1)
            part |= rows.probability_columns(chances, head["classes"])
        parts.append(part)
        added = {
            "classes": head["classes"] if key in probabilities else [],
            "shift": _shift_of(old, head),
            "made_from": _made_from(old, head),
            "digest": UNKNOWN,
        }
        heads.append(head | _file_of(old, head) | _own_lights(old, head) | added)
    rows.insert_columns(connection, "stages", parts)
    rows.insert(connection, "scorings", heads)
    corrections = [
        row | {"scoring": key, "stage": _label(row["stage"]), "previous": _label(row["previous"])}
        for key in old.scorings
        for row in old.corrections.get(key, [])
    ]
    rows.insert(connection, "corrections", corrections)
    return origins
