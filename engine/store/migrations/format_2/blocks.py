"""Format 1 knew a block only by a hash. Its channel and preprocessing are found by trying the candidates."""

import json
import re
from collections.abc import Iterator
from functools import cache
from itertools import permutations

from engine.domain.feature_settings import Preprocessing
from engine.recordings.montage import Channel
from engine.store import rows
from engine.store.migrations.format_2.old import Old
from engine.store.rows import Connection, Row
from engine.support.hashing import stable_hash as id_from

_PREPROCESSING_VERSION = 1
_SHARED = {"band_hz", "emg_band_hz", "order", "mains_hz", "noise_snr_db"}
_EXTRAS: tuple[set[str], ...] = (set(), {"emd_backend"}, {"baseline_minute"})
_UNKNOWN = {"derivation": None, "partner_derivation": None, "preprocessing": None, "is_default": False}


@cache
def _methods(family: str, version: int, settings: tuple[Preprocessing, ...]) -> list[tuple[str, Row]]:
    """The hash of each way in which a family may have been computed; the default settings come first."""
    methods = []
    for at, each in enumerate(settings):
        for extra in _EXTRAS:
            used = each.model_dump_json(include=_SHARED | extra)
            described = {"preprocessing": json.loads(used), "is_default": at == 0}
            methods.append((id_from(family, version, _PREPROCESSING_VERSION, used), described))
    return methods


def _candidates(night: Row, table: str, settings: tuple[Preprocessing, ...]) -> Iterator[tuple[str, Row]]:
    family, version, kinds = _named_by(table)
    channels = [Channel(**channel) for channel in night["channels"] if channel["kind"].lower() in kinds]
    grid = night["grid"]
    for method, described in _methods(family, version, settings):
        for group in permutations(channels, len(kinds)):
            signals = [(c.kind, c.index, c.scale, c.reference, c.reference_scale) for c in group]
            key = id_from(
                night["content_hash"], signals, grid["offset"], grid["seconds"], grid["count"], method
            )
            partner = group[1].derivation if len(group) > 1 else None
            yield key, described | {"derivation": group[0].derivation, "partner_derivation": partner}


def _named_by(table: str) -> tuple[str, int, list[str]]:
    found = re.fullmatch(r"features_(\w+)_v(\d+)_(\w+)", table)
    assert found, table
    return found[1], int(found[2]), found[3].split("_")


def convert(connection: Connection, old: Old) -> None:
    """A block of other settings than any saved recipe's is still served, but SQL cannot place it."""
    used = (Preprocessing(**head["details"]["recipe"]["preprocessing"]) for head in old.saved)
    settings = tuple(dict.fromkeys([Preprocessing(), *used]))
    converted = []
    for name, own in rows.grouped(rows.select(connection, "FROM old_blocks"), "recording").items():
        night = old.recordings[name]
        grid = night["grid"]
        common = {
            "recording": name,
            "content_hash": night["content_hash"],
            "first_epoch_s": grid["offset"],
            "epoch_seconds": grid["seconds"],
            "n_epochs": grid["count"],
            "preprocessing_version": _PREPROCESSING_VERSION,
        }
        for table, blocks in rows.grouped(own, "family_table").items():
            family, version, _ = _named_by(table)
            unplaced, placed = {block["key"] for block in blocks}, {}
            for key, described in _candidates(night, table, settings):
                if key in unplaced:
                    unplaced.remove(key)
                    placed[key] = described
                if not unplaced:
                    break
            named = {"family_table": table, "family": family, "family_version": version}
            converted += [block | common | named | placed.get(block["key"], _UNKNOWN) for block in blocks]
    rows.insert(connection, "blocks", converted)
