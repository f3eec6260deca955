"""Test one measure, or of all measures, against an attribute such as age or diagnosis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from engine.cohort.night_table import column_label
from engine.domain.notices import Code, Notice
from engine.exploration.designs import Design, build_design
from engine.exploration.effects import Effect, bootstrap_interval, estimate_effect
from engine.exploration.sample import CohortSample
from engine.exploration.stage_means import NotComputedError, signal_channels
from engine.exploration.variables import Variable, feature_values, measure_variable, variable_values
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from engine.support.words import counted

ALPHA = 0.05
"""This is the significance level of one test, and the false discovery rate of many."""
_SMALL_SAMPLE = 10


def _format_p(p: float) -> str:
    if p < 0.001:
        return "p < 0.001"
    if p < 0.1:
        return f"p = {p:.3f}"
    return f"p = {p:.2f}"


@dataclass(frozen=True)
class AttributeComparison:
    """Hold the test of one variable against one attribute."""

    variable: Variable
    attribute: str
    design: Design
    effect: Effect
    interval: tuple[float, float]
    """This is the effect's 95 % bootstrap confidence interval."""
    notes: list[Notice]

    @property
    def n_people(self) -> int:
        return int(self.effect.included.sum())

    @property
    def dots(self) -> pd.DataFrame:
        """Return the `person`, `attribute` and `value` to plot: a row per person, or per person and level."""
        people = np.array(self.design.people)[self.effect.included]
        values = self.design.values[self.effect.included, :, 0]
        if not self.design.levels:
            return pd.DataFrame({"person": people, "attribute": values[:, 0], "value": values[:, 1]})
        levels = np.tile(self.design.levels, len(people))
        table = {"person": people.repeat(values.shape[1]), "attribute": levels, "value": values.ravel()}
        return pd.DataFrame(table).dropna()

    @property
    def sentence(self) -> str:
        """Return the finding, with its effect, confidence interval, sample size and p."""
        low, high = self.interval
        people = counted(self.n_people, "person")
        if self.design.kind == "paired":
            people += ", paired"
        if len(self.design.levels) == 2:
            finding = self._describe_difference()
            estimate = f"95 % CI of the difference {low:.3g} to {high:.3g}"
        else:
            finding = self._describe_association()
            estimate = f"{self.effect.name} {self.effect.value:.3f}, 95 % CI {low:.2f} to {high:.2f}"
        return f"{self.variable.label} {finding} ({estimate}; {people}; {_format_p(self.effect.p)})."

    def _describe_difference(self) -> str:
        first, second = self.design.levels
        unit = self.variable.unit
        if unit.startswith("%"):
            unit = "percentage points"
        size = f"{abs(self.effect.value):.3g} {unit}".strip()
        direction = "higher" if self.effect.value >= 0 else "lower"
        text = f"is {size} {direction} with {column_label(self.attribute).lower()} {second} than with {first}"
        if self.effect.p < ALPHA:
            return text
        return f"{text}, which may be due to chance"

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


def compare_measure(sample: CohortSample, key: str, attribute: str) -> AttributeComparison:
    """Test the sleep measure or feature that `key` names against an attribute, with people as the unit."""
    variable, values = variable_values(sample, key)
    design = build_design(sample, attribute, values.to_frame())
    effect = estimate_effect(design.kind, design.values[:, :, 0])
    if effect is None:
        raise InputError(
            variable.label,
            "too few people have it, or it does not vary among them",
            "Choose another measure.",
        )
    notes = list(design.notes)
    if n_missing := int((~effect.included).sum()):
        notes.append(
            Notice(
                Code.EXCLUDED,
                f"This leaves out {counted(n_missing, 'person')} for whom the measure is missing.",
            )
        )
    if effect.included.sum() < _SMALL_SAMPLE:
        notes.append(
            Notice(
                Code.SMALL_SAMPLE, "With so few people, the confidence interval and p are only approximate."
            )
        )
    interval = bootstrap_interval(design.kind, design.values[effect.included, :, 0])
    if np.isclose(*interval):
        notes.append(
            Notice(
                Code.SMALL_SAMPLE,
                "Every resample of these people gives the same effect, so the interval is too narrow.",
            )
        )
    return AttributeComparison(variable, attribute, design, effect, interval, notes)


@dataclass(frozen=True)
class MultipleComparison:
    """Hold the tests of many variables against one attribute."""

    table: pd.DataFrame
    """The columns are `key`, `label`, `unit`, `n_people`, `effect`, `strength`, `p` and `q`, sorted by p."""
    attribute: str
    design: Design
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
    by_night = pd.DataFrame(np.column_stack(list(values.values())), sample.nights.index)
    design = build_design(sample, attribute, by_night)
    rows = []
    for index, variable in enumerate(values):
        if effect := estimate_effect(design.kind, design.values[:, :, index]):
            statistics = (int(effect.included.sum()), effect.value, effect.strength, effect.p)
            rows.append((variable.key, variable.label, variable.unit, *statistics))
    if not rows:
        raise InputError(
            column_label(attribute), "too few people are in its groups", "Choose another attribute."
        )
    table = pd.DataFrame(rows, columns=["key", "label", "unit", "n_people", "effect", "strength", "p"])
    table["q"] = stats.false_discovery_control(table["p"])
    table = table.sort_values("p", kind="stable", ignore_index=True)
    return MultipleComparison(table, attribute, design, design.notes + notes)
