"""Describe what Somnoscope reads from one file, for the `inspect` command."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from engine.domain.channel_kinds import CHANNEL_KINDS, OTHER
from engine.domain.notices import Code, Notice
from engine.domain.stages import STAGE_NAMES, UNSCORED_NAME, stage_names
from engine.quality.flags import channel_warnings, flag_epochs
from engine.quality.long_channel import LongChannel, is_long
from engine.recordings.channel_map import notes_on_unmatched, unused_labels, with_channel_map
from engine.recordings.clock import format_clock
from engine.recordings.epoch_grid import EpochGrid, cut_epochs
from engine.recordings.hypnograms import Hypnogram, embedded_hypnogram, read_hypnograms
from engine.recordings.montage import (
    Assignment,
    Channel,
    guess_mapping,
    microvolts_per_unit,
    resolve_channels,
    with_unit,
)
from engine.recordings.signals.formats import holds_signals, open_signals, require_file
from engine.recordings.signals.signal_file import SignalFile
from engine.recordings.subjects import is_subject_table, read_subjects
from engine.support.arrays import Array
from engine.support.errors import InputError

_EPOCH_SECONDS_FOR_QUALITY = 30


def inspect_file(
    path: Path,
    stage_codes: str | None,
    epoch_seconds: float | None,
    unit: str | None,
    *,
    columns: str | None = None,
    channels: str | None = None,
    saved_layouts: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Return what `inspect --json` prints. `saved_layouts` holds the columns that users gave by layout."""
    require_file(path)
    if holds_signals(path):
        return _describe_recording(open_signals(path), stage_codes, epoch_seconds, unit, channels)
    if not columns and is_subject_table(path):
        table = read_subjects(path)
        return {
            "type": "subjects",
            "subjects": [asdict(row) for row in table.rows],
            "warnings": table.warnings,
        }
    hypnograms = read_hypnograms(
        path,
        stage_codes=stage_codes,
        epoch_seconds=epoch_seconds,
        columns=columns,
        saved_layouts=saved_layouts,
    )
    return {
        "type": "hypnogram",
        **_describe_hypnogram(hypnograms[0]),
        "scorers": [hypnogram.scorer for hypnogram in hypnograms],
    }


def _describe_hypnogram(hypnogram: Hypnogram) -> dict[str, Any]:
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


def _measure(file: SignalFile, channel: Channel, *, with_flags: bool) -> tuple[float | None, Array | None]:
    """Return a channel's standard deviation and, if asked for, its (epochs,) quality flags."""
    grid = EpochGrid.covering(file.seconds, _EPOCH_SECONDS_FOR_QUALITY)
    sd = None
    flags = None
    if is_long(channel.rate, file.seconds):
        long_channel = LongChannel(file, channel, grid, file.seconds)
        sd = long_channel.standard_deviation()
        if with_flags:
            flags = long_channel.flags()
        return sd, flags
    values = channel.read(file)
    if np.isfinite(values).any():
        sd = float(np.nanstd(values))
    if with_flags and grid.count and len(values):
        flags = flag_epochs(cut_epochs(values, channel.rate, grid), channel.rate, channel.kind)
    return sd, flags


def _describe_signals(
    file: SignalFile, mapping: list[Assignment], channels: list[Channel], unit: str | None
) -> tuple[list[dict[str, Any]], list[Notice]]:
    """Return a row for each signal, whether or not it is a channel, and warnings about their quality."""
    by_index = {channel.index: channel for channel in channels}
    rows = []
    warnings = []
    for index, (signal, assignment) in enumerate(zip(file.signals, mapping, strict=True)):
        sd = None
        if signal.problem:
            if assignment.kind == OTHER:  # The mapping has already warned about the other kinds.
                warnings.append(Notice(Code.SIGNAL_QUALITY, f"{signal.label}: {signal.problem}."))
        elif index in by_index:
            sd, flags = _measure(file, by_index[index], with_flags=True)
            if flags is not None:
                warnings += channel_warnings(assignment.name, flags)
            if not CHANNEL_KINDS[assignment.kind].is_voltage:
                sd = None
        elif scale := microvolts_per_unit(signal.unit if unit is None else unit):
            sd, _ = _measure(file, Channel("", "", "", signal.rate, index, scale), with_flags=False)
        rows.append(
            {
                "label": signal.label,
                "name": assignment.name,
                "kind": assignment.kind,
                "rate_hz": signal.rate,
                "std_uv": sd,
                "unit": signal.unit,
            }
        )
    return rows, warnings


def _describe_recording(
    file: SignalFile,
    stage_codes: str | None,
    epoch_seconds: float | None,
    unit: str | None,
    channel_map: str | None,
) -> dict[str, Any]:
    mapping = guess_mapping(file)
    if channel_map:
        mapping = with_channel_map(file, mapping, channel_map)
    mapping = with_unit(mapping, unit)
    channels, warnings = resolve_channels(file, mapping)
    warnings += notes_on_unmatched(file, channel_map)
    rows, quality_warnings = _describe_signals(file, mapping, channels, unit)
    warnings += quality_warnings
    description = {}
    try:
        if embedded := embedded_hypnogram(file, stage_codes, epoch_seconds):
            description = _describe_hypnogram(embedded)
            warnings += embedded.warnings
    except InputError as error:
        warnings.append(Notice(Code.CONTENT_SKIPPED, f"Its annotations were not used: {error.cause}."))
    return description | {
        "type": "recording",
        "duration_s": file.seconds,
        "start": format_clock(file.start.seconds) if file.start else None,
        "channels": rows,
        "left_out": unused_labels(file, mapping),
        "warnings": file.warnings + warnings,
    }
