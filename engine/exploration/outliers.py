"""Nights that stand apart from the rest, with the reasons. Likely faults rank above unusual sleep."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.domain.notices import Code, Notice
from engine.domain.stages import Stage
from engine.exploration.sample import CohortSample
from engine.exploration.spectra import night_spectra, spectral_channels
from engine.exploration.variables import measure_variable
from engine.quality.flags import flag_labels
from engine.recordings.montage import Channel
from engine.support.arrays import Array, column_medians, mean_of_defined, ratio
from engine.support.errors import InputError

FEWEST_NIGHTS = 4
_ODD_Z, _HIGHEST_UNUSUAL, _FAULT = 3.5, 8.0, 10.0
# Each measure's least spread, so that a uniform cohort does not make trifles odd. Skewed ones are in logs.
_LEAST_SPREAD = {
    "tst_min": 10,
    "sleep_efficiency_pct": 4,
    "n1_pct": 2.5,
    "n2_pct": 4,
    "n3_pct": 3,
    "rem_pct": 3,
}
_SKEWED = ("sol_min", "rem_latency_min", "waso_min", "fragmentation_per_h", "stage_changes_per_h")
_LEAST_LOG_SPREAD, _HARDLY_ANY_PCT, _MUCH_FLAGGED = 0.3, 2, 0.1


class Reason(NamedTuple):
    night: str
    kind: str
    weight: float
    text: str


def _robust_z(values: Array, least_spread: float) -> Array:
    """(nights,) distances from the median, in SDs as the median deviation tells them; 0 where unknown."""
    known = values[~np.isnan(values)]
    if len(known) < FEWEST_NIGHTS:
        return np.zeros(len(values))
    middle = np.median(known)
    return np.nan_to_num((values - middle) / max(1.4826 * np.median(np.abs(known - middle)), least_spread))


def _weight(z: float, *, is_fault: bool) -> float:
    return _FAULT + float(np.log(abs(z))) if is_fault else min(abs(z), _HIGHEST_UNUSUAL)


def _architecture(sample: CohortSample) -> Iterator[Reason]:
    for key in (*_LEAST_SPREAD, *_SKEWED):
        values, variable = sample.nights[key].to_numpy(), measure_variable(key)
        z = (
            _robust_z(np.log1p(values), _LEAST_LOG_SPREAD)
            if key in _SKEWED
            else _robust_z(values, _LEAST_SPREAD[key])
        )
        is_absent = (values < _HARDLY_ANY_PCT) & (key in ("n3_pct", "rem_pct"))
        usual = f"the median is {sample.nights[key].median():.3g}"
        for at in np.flatnonzero((np.abs(z) >= _ODD_Z) | is_absent):
            text, weight = f"{variable.label} is {values[at]:.3g} {variable.unit}", abs(z[at])
            if is_absent[at]:
                amount = "Almost no" if values[at] else "No"
                text, weight = (
                    f"{amount} {variable.label.split()[0]} ({values[at]:.1f} % of sleep)",
                    _ODD_Z + weight,
                )
            yield Reason(
                sample.nights.index[at], "Sleep", _weight(weight, is_fault=False), f"{text}; {usual}."
            )


def _signal(nights: pd.Index, channel: Channel, spectra: Array) -> Iterator[Reason]:
    """From (nights, bands) of N2 in dB, the stage that every night has most of."""
    apart = spectra - column_medians(spectra)
    level = mean_of_defined(apart)
    z = _robust_z(level, 1.5)
    for at in np.flatnonzero(np.abs(z) >= _ODD_Z):
        factor = 10 ** (abs(level[at]) / 20)
        size = f"{factor:,.{0 if factor >= 10 else 1}f} times {'larger' if level[at] > 0 else 'smaller'}"
        advice = " Check its unit and its mapping." if factor >= 5 else ""
        text = f"{channel.name} is {size} than usual.{advice}"
        yield Reason(nights[at], "Amplitude", _weight(z[at], is_fault=bool(advice)), text)
    shape = np.sqrt(mean_of_defined((apart - level[:, None]) ** 2))
    z = _robust_z(shape, 0.6)
    for at in np.flatnonzero(z >= _ODD_Z):
        advice = " It may be another signal, or noise." if shape[at] >= 6 else ""
        text = f"The spectrum of {channel.name} has another shape than usual, by {shape[at]:.1f} dB.{advice}"
        yield Reason(nights[at], "Spectrum", _weight(z[at], is_fault=bool(advice)), text)


def _stage_contrast(nights: pd.Index, channel: Channel, spectra: Array) -> Iterator[Reason]:
    """Under another night's hypnogram, the (nights, stages, bands) spectra of all stages look alike."""
    contrasts = (spectra - spectra[:, [Stage.N2]]).reshape(len(spectra), -1)
    usual = column_medians(contrasts)
    share = ratio(np.nansum(contrasts * usual, axis=1), np.nansum(~np.isnan(contrasts) * usual**2, axis=1))
    z = _robust_z(share, 0.1)
    for at in np.flatnonzero((z <= -3) & (share < 0.45)):
        text = (
            f"Its stages differ on {channel.name} only {max(share[at], 0):.0%} as much as usual. "
            "The hypnogram may not belong to this signal."
        )
        yield Reason(nights[at], "Labels", _weight(z[at], is_fault=True), text)


def _from_signals(sample: CohortSample, notes: list[Notice]) -> Iterator[Reason]:
    try:
        channels = spectral_channels(sample)
        for channel in channels:
            spectra = night_spectra(sample, channel)[1]
            yield from _signal(sample.nights.index, channel, spectra[:, Stage.N2])
            if channel is channels[0]:
                yield from _stage_contrast(sample.nights.index, channel, spectra)
    except InputError as error:
        notes.append(Notice(Code.EXCLUDED, f"Amplitudes and spectra were not checked: {error.cause}."))


def _from_the_import(sample: CohortSample) -> Iterator[Reason]:
    flagged = sample.workspace.store.summaries.flagged_shares()
    flagged = flagged[(flagged["share"] >= _MUCH_FLAGGED) & flagged["recording"].isin(sample.nights.index)]
    for night, channel, flags, share in flagged.itertuples(index=False):
        text = f"{channel} is flagged in {share:.0%} of epochs ({', '.join(flag_labels(flags))})."
        yield Reason(night, "Quality", _FAULT if share >= 0.5 else _ODD_Z + 8 * share, text)
    for night in sample.recordings:
        if night.label_warning:
            yield Reason(night.id, "Labels", _FAULT, night.label_warning)
        if night.duplicate_of:
            yield Reason(
                night.id, "Quality", _FAULT, f"It looks like the same recording as {night.duplicate_of}."
            )


def find_outliers(sample: CohortSample) -> tuple[pd.DataFrame, list[Notice]]:
    """Oddest first: `recording`, `person`, `oddness`, `is_fault`, `kind` and `reasons`; and notes."""
    notes = []
    if len(sample.nights) < FEWEST_NIGHTS:
        notes.append(
            Notice(
                Code.SMALL_SAMPLE,
                f"With fewer than {FEWEST_NIGHTS} nights, none can be set against the rest.",
            )
        )
    reasons = [*_from_the_import(sample), *_from_signals(sample, notes), *_architecture(sample)]
    by_night: dict[str, list[Reason]] = {}
    for reason in sorted(reasons, key=lambda reason: -reason.weight):
        by_night.setdefault(reason.night, []).append(reason)
    people, rows = sample.nights["person"].to_dict(), []
    for night, (first, *others) in by_night.items():
        # Further reasons add less than one, so that no heap of oddities outranks a fault.
        oddness = first.weight + len(others) / (len(others) + 2)
        texts = " ".join(reason.text for reason in (first, *others))
        rows.append((night, people[night], round(oddness, 1), first.weight >= _FAULT, first.kind, texts))
    table = pd.DataFrame(rows, columns=["recording", "person", "oddness", "is_fault", "kind", "reasons"])
    return table.sort_values("oddness", ascending=False, kind="stable", ignore_index=True), notes
