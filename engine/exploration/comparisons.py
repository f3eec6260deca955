"""Test one measure, or of all measures, against an attribute such as age or diagnosis."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np
import pandas as pd
from scipy import stats

from engine.cohort.night_table import column_label
from engine.domain.notices import Code, Notice
from engine.exploration.coverage import SampleCoverage
from engine.exploration.designs import Design, build_design
from engine.exploration.effects import Effect, estimate_effect, included_people, is_constant, min_people
from engine.exploration.intervals import ALPHA
from engine.exploration.sample import DAYTIME_MEASURES, CohortSample
from engine.exploration.stage_means import NotComputedError, signal_channels
from engine.exploration.variables import (
    Variable,
    feature_values,
    format_value,
    measure_variable,
    variable_values,
)
from engine.sleep.definitions import MEASURES
from engine.support.arrays import Array
from engine.support.errors import InputError
from engine.support.words import counted, listed

_SMALL_SAMPLE = 10
_SMALL_GROUP = 5
_PEOPLE_BY_SEX = {"F": "females", "M": "males"}


def _format_p(p: float) -> str:
    if p < 0.001:
        return "p < 0.001"
    if p < ALPHA <= round(p, 3):
        return f"p < {ALPHA}"
    if p < 0.1:
        return f"p = {p:.3f}"
    return f"p = {p:.2f}"


def _format_limit(limit: float) -> str:
    """Return a limit of a unitless effect to two decimals, or to more where those would read as zero."""
    if limit and not round(limit, 2):
        return format_value(limit, digits=1)
    return f"{limit:.2f}"


@dataclass(frozen=True)
class AttributeComparison:
    """Hold the test of one variable against one attribute."""

    variable: Variable
    attribute: str
    design: Design
    effect: Effect
    coverage: SampleCoverage
    notes: list[Notice]

    @property
    def dots(self) -> pd.DataFrame:
        """Return the `person`, `attribute` and `value` to plot: a row per person, or per person and level."""
        included = included_people(self.design.kind, self.design.values[:, :, 0])
        people = np.array(self.design.people)[included]
        values = self.design.values[included, :, 0]
        if not self.design.levels:
            return pd.DataFrame({"person": people, "attribute": values[:, 0], "value": values[:, 1]})
        levels = np.tile(self.design.levels, len(people))
        table = {"person": people.repeat(values.shape[1]), "attribute": levels, "value": values.ravel()}
        return pd.DataFrame(table).dropna()

    @property
    def sentence(self) -> str:
        """Return the finding, with its effect, confidence interval, sample size and p."""
        people = counted(self.coverage.n_people, "person")
        if self.design.kind == "paired":
            people += ", paired"
        if len(self.design.levels) == 2:
            finding = self._describe_difference()
        else:
            finding = self._describe_association()
        details = f"{self._describe_interval()}; {people}; {_format_p(self.effect.p)}"
        return f"{self.variable.label} {finding} ({details})."

    def _level_phrases(self) -> tuple[str, str]:
        """Return the words for the two levels, in a sentence that names the second one first."""
        first, second = self.design.levels
        if self.attribute == "sex" and {first, second} == _PEOPLE_BY_SEX.keys():
            return f"in {_PEOPLE_BY_SEX[first]}", f"in {_PEOPLE_BY_SEX[second]}"
        return f"with {first}", f"with {column_label(self.attribute).lower()} {second}"

    def _describe_difference(self) -> str:
        first, second = self._level_phrases()
        everyone = " in every person" if self.effect.is_uniform else ""
        if self.effect.value == 0:
            return f"is the same {second} as {first}{everyone or ' on average'}"
        unit = self.variable.unit
        if unit.startswith("%"):
            unit = "percentage points"
        size = f"{format_value(abs(self.effect.value))} {unit}".strip()
        direction = "higher" if self.effect.value > 0 else "lower"
        text = f"is {size} {direction} {second} than {first}{everyone}"
        if self.effect.p < ALPHA:
            return text
        return f"{text}, which may be due to chance"

    def _describe_interval(self) -> str:
        interval = self.effect.interval()
        if interval is None:
            return "too few people for a confidence interval"
        if len(self.design.levels) == 2:
            low, high = map(format_value, interval)
            return f"95 % CI of the difference {low} to {high}"
        low, high = map(_format_limit, interval)
        return f"{self.effect.name} {self.effect.value:.3f}, 95 % CI {low} to {high}"

    def _describe_association(self) -> str:
        attribute = column_label(self.attribute).lower()
        is_significant = self.effect.p < ALPHA
        if self.design.levels and is_significant:
            return f"differs by {attribute}"
        if self.design.levels:
            return f"shows no clear difference by {attribute}"
        if not is_significant:
            return f"shows no clear trend with {attribute}"
        direction = "rises" if self.effect.value > 0 else "falls"
        return f"{direction} with {attribute}"


def _untestable_error(variable: Variable, attribute: str, design: Design) -> InputError:
    """Return the error that says why `estimate_effect` found nothing to test."""
    table = design.values[:, :, 0]
    table = table[included_people(design.kind, table)]
    sizes = (~np.isnan(table)).sum(axis=0)
    needed = min_people(design.kind)
    label = column_label(attribute)
    if design.kind == "groups" and sizes.min() < needed <= sizes.max():
        small = listed(list(compress(design.levels, sizes < needed)), 5)
        cause = f"fewer than {needed} people with {label.lower()} {small} have it"
        return InputError(variable.label, cause, "Filter those out, or choose another measure.")
    if sizes.min() < needed:
        where = " in every condition" if design.kind == "paired" else ""
        cause = f"it is known{where} for {counted(len(table), 'person')}, which is too few"
        return InputError(variable.label, cause, "Choose another measure.")
    if design.kind == "correlation" and is_constant(table[:, 0]):
        return InputError(label, "its mean is the same for each of these people", "Choose another attribute.")
    value = f"{format_value(np.nanmax(table[:, -1]))} {variable.unit}".strip()
    return InputError(variable.label, f"it is {value} for everyone", "Choose another measure.")


def _small_sample_notes(kind: str, table: Array) -> list[Notice]:
    """Warn if a (people, levels) table has too few people, or too small a group."""
    table = table[included_people(kind, table)]
    smallest = int((~np.isnan(table)).sum(axis=0).min())
    if kind == "groups" and smallest < _SMALL_GROUP:
        size = f"{counted(smallest, 'person')} in the smallest group"
    elif len(table) < _SMALL_SAMPLE:
        size = counted(len(table), "person")
    else:
        return []
    text = (
        f"With only {size}, the result is approximate, "
        "and the people are too few to show any but a very large effect."
    )
    return [Notice(Code.SMALL_SAMPLE, text)]


def _coverage(
    sample: CohortSample, design: Design, by_night: pd.DataFrame, keys: list[str]
) -> SampleCoverage:
    """Describe the nights behind the tests of `keys`, which are columns of the design's `by_night`."""
    nights = by_night.loc[design.recording_ids]
    person_rows = pd.Index(design.people).get_indexer(sample.nights["person"][design.recording_ids])
    is_used = np.zeros(len(nights), bool)
    caveats = set()
    for key in keys:
        included = included_people(design.kind, design.values[:, :, list(by_night).index(key)])
        is_used |= included[person_rows] & nights[key].notna().to_numpy()
        caveats.add(Code.METHOD if key in MEASURES else Code.AMPLITUDE_UNIT)
        if key in DAYTIME_MEASURES:
            caveats.add(Code.LIGHTS_UNKNOWN)
    return sample.coverage(nights.index[is_used], *caveats)


def compare_measure(sample: CohortSample, key: str, attribute: str) -> AttributeComparison:
    """Test the sleep measure or feature that `key` names against an attribute, with people as the unit."""
    variable, values = variable_values(sample, key)
    by_night = values.to_frame(key)
    design = build_design(sample, attribute, by_night)
    table = design.values[:, :, 0]
    effect = estimate_effect(design.kind, table)
    if effect is None:
        raise _untestable_error(variable, attribute, design)
    included = included_people(design.kind, table)
    notes = list(design.notes)
    if n_missing := int((~included).sum()):
        text = f"This leaves out {counted(n_missing, 'person')} for whom the measure is missing."
        notes.append(Notice(Code.EXCLUDED, text))
    notes += _small_sample_notes(design.kind, table)
    if effect.is_uniform:
        text = "The difference does not vary between people, so an exact test takes the place of the t-test."
        notes.append(Notice(Code.METHOD, text))
    coverage = _coverage(sample, design, by_night, [key])
    return AttributeComparison(variable, attribute, design, effect, coverage, notes)


@dataclass(frozen=True)
class MultipleComparison:
    """Hold the tests of many variables against one attribute."""

    table: pd.DataFrame
    """The columns are `key`, `label`, `unit`, `n_people`, `effect`, `strength`, `p` and `q`, sorted by p."""
    attribute: str
    design: Design
    coverage_of: Callable[[list[str]], SampleCoverage]
    """This describes the nights behind the rows that have these keys."""
    notes: list[Notice]

    @property
    def sentence(self) -> str:
        n_significant = int((self.table["q"] < ALPHA).sum())
        verb = "are" if n_significant > 1 else "is"
        text = (
            f"{n_significant or 'None'} of {len(self.table)} measures {verb} associated with "
            f"{column_label(self.attribute).lower()}, at a false discovery rate of {100 * ALPHA:g} %."
        )
        if n_significant:
            text += f" The evidence is strongest for {self.table['label'].iloc[0]}."
        return text


def _all_variables(sample: CohortSample) -> tuple[dict[Variable, pd.Series], list[Notice]]:
    """Return each variable's values by night, and a note on which variables these are."""
    values = {measure_variable(key): sample.nights[key] for key in MEASURES}
    if not sample.nights["has_signals"].any():
        return values, []
    try:
        channel = signal_channels(sample)[0]
        values |= feature_values(sample, channel, ["core"])
    except NotComputedError:
        text = "Only the sleep measures were tested, as features are not computed for every night."
        return values, [Notice(Code.EXCLUDED, text)]
    text = f"The tests cover the sleep measures, and the core features of {channel.name} in each stage."
    return values, [Notice(Code.METHOD, text)]


def compare_all_measures(sample: CohortSample, attribute: str) -> MultipleComparison:
    """Test every sleep measure, and the commonest channel's core features in every stage.

    The column `q` is p adjusted by the method of Benjamini and Hochberg.
    """
    values, notes = _all_variables(sample)
    keys = [variable.key for variable in values]
    by_night = pd.DataFrame(np.column_stack(list(values.values())), sample.nights.index, keys)
    design = build_design(sample, attribute, by_night)
    rows = []
    for index, variable in enumerate(values):
        by_person = design.values[:, :, index]
        if effect := estimate_effect(design.kind, by_person):
            n_people = int(included_people(design.kind, by_person).sum())
            statistics = (n_people, effect.value, effect.strength, effect.p)
            rows.append((variable.key, variable.label, variable.unit, *statistics))
    if not rows:
        raise InputError(
            column_label(attribute), "too few people have a measure that varies", "Choose another attribute."
        )
    table = pd.DataFrame(rows, columns=["key", "label", "unit", "n_people", "effect", "strength", "p"])
    table["q"] = stats.false_discovery_control(table["p"])
    table = table.sort_values("p", kind="stable", ignore_index=True)
    notes += _small_sample_notes(design.kind, design.values[:, :, keys.index(table["key"][0])])
    coverage_of = partial(_coverage, sample, design, by_night)
    return MultipleComparison(table, attribute, design, coverage_of, design.notes + notes)
