"""What is understood of one file, as plain values."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from engine.domain.channel_kinds import CHANNEL_KINDS
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, UNSCORED_NAME, stage_names
from engine.quality.flags import channel_warnings, flag_epochs
from engine.quality.long_channel import LongChannel, is_long
from engine.recordings.channel_map import notes_on_unmatched, unused_labels, with_channel_map
from engine.recordings.clock import format_clock
from engine.recordings.epoch_grid import EpochGrid, cut_epochs
from engine.recordings.hypnograms import Hypnogram, embedded_hypnogram, read_hypnograms
from engine.recordings.montage import Channel, guess_mapping, microvolts_per_unit, resolve_channels, with_unit
from engine.recordings.signals.formats import holds_signals, open_signals, require_file
from engine.recordings.signals.signal_file import SignalFile
from engine.recordings.subjects import is_subject_table, read_subjects
from engine.support.errors import InputError


def inspect_file(
    path: Path,
    stage_codes: str | None,
    epoch_seconds: float | None,
    unit: str | None,
    *,
    columns: str | None = None,
    channels: str | None = None,
    remembered: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """What `inspect --json` prints. `remembered` are the columns that users gave for layouts."""
    require_file(path)
    if holds_signals(path):
        return _recording(open_signals(path), stage_codes, epoch_seconds, unit, channels)
    if not columns and is_subject_table(path):
        table = read_subjects(path)
        return {
            "type": "subjects",
            "subjects": [asdict(row) for row in table.rows],
            "warnings": table.warnings,
        }
    hypnograms = read_hypnograms(
        path, stage_codes=stage_codes, epoch_seconds=epoch_seconds, columns=columns, remembered=remembered
    )
    return {
        "type": "hypnogram",
        **_hypnogram(hypnograms[0]),
        "scorers": [hypnogram.scorer for hypnogram in hypnograms],
    }


def _hypnogram(hypnogram: Hypnogram) -> dict[str, Any]:
    stages = stage_names(hypnogram.stages)
    return {
        "epoch_seconds": float(hypnogram.epoch_seconds),
        "first_epoch_s": float(hypnogram.offset),
        "columns": hypnogram.columns,
        "stages": stages,
        "counts": {name: stages.count(name) for name in (*STAGE_NAMES, UNSCORED_NAME)},
        "start": format_clock(hypnogram.start.seconds) if hypnogram.start else None,
        "lights_off_s": hypnogram.lights_off,
        "lights_on_s": hypnogram.lights_on,
        "warnings": hypnogram.warnings,
    }


def _recording(
    file: SignalFile,
    stage_codes: str | None,
    epoch_seconds: float | None,
    unit: str | None,
    given: str | None,
) -> dict[str, Any]:
    mapping = with_channel_map(file, guess_mapping(file), given) if given else guess_mapping(file)
    mapping = with_unit(mapping, unit)
    channels, warnings = resolve_channels(file, mapping)
    warnings += notes_on_unmatched(file, given)
    by_index, grid, rows = (
        {channel.index: channel for channel in channels},
        EpochGrid.covering(file.seconds, 30),
        [],
    )
    for at, (signal, assignment) in enumerate(zip(file.signals, mapping, strict=True)):
        spread = None
        scale = microvolts_per_unit(signal.unit if unit is None else unit)
        if not signal.problem and (at in by_index or scale):
            channel, flags = by_index.get(at, Channel("", "", "", signal.rate, at, scale or 1)), None
            if is_long(signal.rate, file.seconds):
                samples = LongChannel(file, channel, grid, file.seconds)
                spread = samples.spread()
                if at in by_index:
                    flags = samples.flags()
            else:
                values = channel.read(file)
                spread = float(np.nanstd(values)) if np.isfinite(values).any() else None
                if at in by_index and grid.count and len(values):
                    flags = flag_epochs(cut_epochs(values, signal.rate, grid), signal.rate, assignment.kind)
            if flags is not None:
                warnings += channel_warnings(assignment.name, flags)
        elif signal.problem and assignment.kind == "other":
            warnings.append(Notice(Code.SIGNAL_QUALITY, f"{signal.label}: {signal.problem}."))
        if at in by_index and not CHANNEL_KINDS[assignment.kind].is_voltage:
            spread = None
        rows.append(
            {
                "label": signal.label,
                "name": assignment.name,
                "kind": assignment.kind,
                "rate_hz": signal.rate,
                "std_uv": spread,
                "unit": signal.unit,
            }
        )
    try:
        embedded = embedded_hypnogram(file, stage_codes, epoch_seconds)
    except InputError as error:
        embedded = None
        warnings.append(Notice(Code.CONTENT_SKIPPED, f"Its annotations were not used: {error.cause}."))
    return (_hypnogram(embedded) if embedded else {}) | {
        "type": "recording",
        "duration_s": file.seconds,
        "start": format_clock(file.start.seconds) if file.start else None,
        "channels": rows,
        "left_out": unused_labels(file, mapping),
        "warnings": file.warnings + warnings + (embedded.warnings if embedded else []),
    }
