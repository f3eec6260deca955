"""Find the nights that stand apart from the rest, and give the reasons.

Likely faults rank above unusual sleep.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.domain.notices import Code, Notice
from engine.domain.stages import Stage
from engine.exploration.sample import DAYTIME_MEASURES, CohortSample
from engine.exploration.spectra import night_spectra, spectral_channels
from engine.exploration.variables import format_value, measure_variable
from engine.quality.flags import flag_labels
from engine.recordings.montage import Channel
from engine.support.arrays import Array, column_medians, mean_of_defined, ratio
from engine.support.errors import InputError
from engine.support.words import counted

_MIN_NIGHTS = 4
_MAD_TO_SD = 1.4826
_OUTLIER_Z = 3.5
_MAX_UNUSUAL_SCORE = 8.0
_FAULT_SCORE = 10.0

# Every SD has a floor, so that a trivial deviation from a uniform cohort is not an outlier.
_MIN_SD = {
    "tst_min": 10,
    "sleep_efficiency_pct": 4,
    "n1_pct": 2.5,
    "n2_pct": 4,
    "n3_pct": 3,
    "rem_pct": 3,
}
_SKEWED_MEASURES = ("sol_min", "rem_latency_min", "waso_min", "fragmentation_per_h", "stage_changes_per_h")
_BETTER_IF_SHORT = ("sol_min", "waso_min")
_MIN_LOG_SD = 0.3
# A longer sleep period begins or ends with a nap, so these measures include the day between.
_MAX_SLEEP_PERIOD_HOURS = 12
_NAP_MEASURES = ("rem_latency_min", "waso_min", "sleep_efficiency_pct")
_EPOCH_LENGTH_MEASURES = ("fragmentation_per_h", "stage_changes_per_h")
_MIN_AMPLITUDE_SD_DB = 1.5
_MIN_SHAPE_SD_DB = 0.6
_MIN_CONTRAST_SD = 0.1

_ABSENT_STAGE_PCT = 2
_COMMON_SHARE = 0.2
_FAULT_AMPLITUDE_FACTOR = 5
_FAULT_SHAPE_DB = 6
_FAULT_CONTRAST = 0.45
_FAULT_CONTRAST_Z = -3
_UNUSUAL_FLAGGED_SHARE = 0.1
_FAULT_FLAGGED_SHARE = 0.5


class OutlierReason(NamedTuple):
    recording_id: str
    kind: str
    score: float
    text: str


def _robust_z(values: Array, min_sd: float) -> Array:
    """Return z-scores, (nights,), from the median and the median absolute deviation. Unknown ones are 0."""
    known = values[~np.isnan(values)]
    if len(known) < _MIN_NIGHTS:
        return np.zeros(len(values))
    median = np.median(known)
    sd = max(_MAD_TO_SD * np.median(np.abs(known - median)), min_sd)
    return np.nan_to_num((values - median) / sd)


def _score(z: float, *, is_fault: bool) -> float:
    if is_fault:
        return _FAULT_SCORE + float(np.log(abs(z)))
    return min(abs(z), _MAX_UNUSUAL_SCORE)


def _lacks_stage(shares_pct: Array) -> Array:
    """Return which nights have almost none of a stage or, where that is common, none at all."""
    is_scarce = shares_pct < _ABSENT_STAGE_PCT
    if is_scarce.sum() > max(_MIN_NIGHTS, _COMMON_SHARE * len(shares_pct)):
        return np.asarray(shares_pct == 0)
    return is_scarce


def _check_measure(key: str, by_night: pd.Series, peers: str) -> Iterator[OutlierReason]:
    """Check one sleep measure among nights that can be compared in it, which the text calls `peers`."""
    values = by_night.to_numpy()
    variable = measure_variable(key)
    if key in _SKEWED_MEASURES:
        z_scores = _robust_z(np.log1p(values), _MIN_LOG_SD)
    else:
        z_scores = _robust_z(values, _MIN_SD[key])
    if key in _BETTER_IF_SHORT:
        z_scores = np.maximum(z_scores, 0)
    is_absent = _lacks_stage(values) & (key in ("n3_pct", "rem_pct"))
    median = format_value(column_medians(values[:, None])[0])
    for index in np.flatnonzero((np.abs(z_scores) >= _OUTLIER_Z) | is_absent):
        z = abs(z_scores[index])
        text = f"{variable.label}: this night has {format_value(values[index])} {variable.unit}".rstrip()
        if is_absent[index]:
            z += _OUTLIER_Z
            amount = "Almost no" if values[index] else "No"
            stage = key.removesuffix("_pct").upper()
            text = f"{amount} {stage} was scored ({values[index]:.1f} % of sleep)"
        text += f"; the median of {peers} is {median}."
        yield OutlierReason(by_night.index[index], "Sleep", _score(z, is_fault=False), text)


def _check_sleep_measures(sample: CohortSample, notes: list[Notice]) -> Iterator[OutlierReason]:
    """Check each measure among the nights in which it means the same, and add a note on the others."""
    nights = sample.nights
    has_nap = nights["spt_min"] > 60 * _MAX_SLEEP_PERIOD_HOURS
    if n_day_long := int(nights["includes_day"].sum()):
        recordings = counted(n_day_long, "day-long recording")
        text = f"Sleep latency and efficiency were not checked in {recordings} without lights-off."
        notes.append(Notice(Code.LIGHTS_UNKNOWN, text))
    if n_naps := int(has_nap.sum()):
        text = (
            "REM latency, wake after sleep onset and efficiency were not checked in "
            f"{counted(n_naps, 'night')} with a sleep period of over {_MAX_SLEEP_PERIOD_HOURS} hours, "
            "which suggests a nap."
        )
        notes.append(Notice(Code.LIGHTS_UNKNOWN, text))
    for key in (*_MIN_SD, *_SKEWED_MEASURES):
        values = nights[key]
        if key in DAYTIME_MEASURES:
            values = values.mask(nights["includes_day"])
        if key in _NAP_MEASURES:
            values = values.mask(has_nap)
        if key in _EPOCH_LENGTH_MEASURES and nights["epoch_seconds"].nunique() > 1:
            for seconds, alike in values.groupby(nights["epoch_seconds"]):
                yield from _check_measure(key, alike, f"the nights in {seconds:g} s epochs")
        else:
            yield from _check_measure(key, values, counted(values.count(), "night"))


def _check_amplitude(recording_ids: pd.Index, channel: Channel, level_db: Array) -> Iterator[OutlierReason]:
    """Check each night's mean deviation from the median spectrum, (nights,)."""
    z_scores = _robust_z(level_db, _MIN_AMPLITUDE_SD_DB)
    for index in np.flatnonzero(np.abs(z_scores) >= _OUTLIER_Z):
        factor = 10 ** (abs(level_db[index]) / 20)
        decimals = 0 if factor >= 10 else 1
        direction = "larger" if level_db[index] > 0 else "smaller"
        text = f"The amplitude of {channel.name} is {factor:,.{decimals}f} times {direction} than usual."
        is_fault = factor >= _FAULT_AMPLITUDE_FACTOR
        if is_fault:
            text += " Check its unit and its mapping."
        score = _score(z_scores[index], is_fault=is_fault)
        yield OutlierReason(recording_ids[index], "Amplitude", score, text)


def _check_spectrum(recording_ids: pd.Index, channel: Channel, spectra: Array) -> Iterator[OutlierReason]:
    """Check the level and shape of (nights, bands) spectra in dB. They are of N2, the commonest stage."""
    deviations = spectra - column_medians(spectra)
    level_db = mean_of_defined(deviations)
    yield from _check_amplitude(recording_ids, channel, level_db)
    shape_db = np.sqrt(mean_of_defined((deviations - level_db[:, None]) ** 2))
    z_scores = _robust_z(shape_db, _MIN_SHAPE_SD_DB)
    for index in np.flatnonzero(z_scores >= _OUTLIER_Z):
        text = f"The spectrum of {channel.name} differs from the usual shape by {shape_db[index]:.1f} dB."
        is_fault = shape_db[index] >= _FAULT_SHAPE_DB
        if is_fault:
            text += " It may be another signal, or noise."
        score = _score(z_scores[index], is_fault=is_fault)
        yield OutlierReason(recording_ids[index], "Spectrum", score, text)


def _check_stage_contrast(
    recording_ids: pd.Index, channel: Channel, spectra: Array
) -> Iterator[OutlierReason]:
    """Find nights whose (nights, stages, bands) spectra look alike, as under another night's hypnogram."""
    contrasts = (spectra - spectra[:, [Stage.N2]]).reshape(len(spectra), -1)
    usual = column_medians(contrasts)
    # This is the least-squares slope of each night's contrasts on the usual ones.
    slopes = ratio(np.nansum(contrasts * usual, axis=1), np.nansum(~np.isnan(contrasts) * usual**2, axis=1))
    z_scores = _robust_z(slopes, _MIN_CONTRAST_SD)
    for index in np.flatnonzero((z_scores <= _FAULT_CONTRAST_Z) & (slopes < _FAULT_CONTRAST)):
        text = (
            f"On {channel.name}, its stages differ only {max(slopes[index], 0):.0%} as much as usual. "
            "The hypnogram may not belong to this recording."
        )
        yield OutlierReason(recording_ids[index], "Labels", _score(z_scores[index], is_fault=True), text)


def _check_signals(sample: CohortSample, notes: list[Notice]) -> Iterator[OutlierReason]:
    try:
        channels = spectral_channels(sample)
        for channel in channels:
            _, spectra = night_spectra(sample, channel)
            yield from _check_spectrum(sample.nights.index, channel, spectra[:, Stage.N2])
            if channel is channels[0]:
                yield from _check_stage_contrast(sample.nights.index, channel, spectra)
    except InputError as error:
        notes.append(Notice(Code.EXCLUDED, f"Amplitudes and spectra were not checked: {error.cause}."))


def _check_import_findings(sample: CohortSample) -> Iterator[OutlierReason]:
    """Report what the import found: quality flags, a hypnogram that does not fit, and duplicates."""
    flagged = sample.workspace.store.summaries.flagged_shares()
    is_listed = (flagged["share"] >= _UNUSUAL_FLAGGED_SHARE) & flagged["recording"].isin(sample.nights.index)
    for recording_id, channel, flags, share in flagged[is_listed].itertuples(index=False):
        text = f"{channel} is flagged in {share:.0%} of epochs ({', '.join(flag_labels(flags))})."
        score = _OUTLIER_Z + _MAX_UNUSUAL_SCORE * share
        if share >= _FAULT_FLAGGED_SHARE:
            score = _FAULT_SCORE
        yield OutlierReason(recording_id, "Quality", score, text)
    for recording in sample.recordings:
        if recording.label_warning:
            yield OutlierReason(recording.id, "Labels", _FAULT_SCORE, recording.label_warning)
        if recording.duplicate_of:
            text = f"It looks like the same recording as {recording.duplicate_of}."
            yield OutlierReason(recording.id, "Quality", _FAULT_SCORE, text)


def find_outliers(sample: CohortSample) -> tuple[pd.DataFrame, list[Notice]]:
    """Return the outlying nights, highest score first, and notes on what could not be checked.

    The columns are `recording`, `person`, `outlier_score`, `is_fault`, `kind` and `reasons`.
    """
    notes = []
    if len(sample.nights) < _MIN_NIGHTS:
        notes.append(
            Notice(
                Code.SMALL_SAMPLE,
                f"With fewer than {_MIN_NIGHTS} nights, none can be compared with the rest.",
            )
        )
    reasons = [
        *_check_import_findings(sample),
        *_check_signals(sample, notes),
        *_check_sleep_measures(sample, notes),
    ]
    by_night: dict[str, list[OutlierReason]] = {}
    for reason in sorted(reasons, key=lambda reason: -reason.score):
        by_night.setdefault(reason.recording_id, []).append(reason)
    people = sample.nights["person"].to_dict()
    rows = []
    for recording_id, (main, *others) in by_night.items():
        # Further reasons add less than 1 together, so that many unusual values never outrank a fault.
        score = round(main.score + len(others) / (len(others) + 2), 1)
        text = " ".join(reason.text for reason in (main, *others))
        rows.append((recording_id, people[recording_id], score, main.score >= _FAULT_SCORE, main.kind, text))
    columns = ["recording", "person", "outlier_score", "is_fault", "kind", "reasons"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("outlier_score", ascending=False, kind="stable", ignore_index=True), notes
