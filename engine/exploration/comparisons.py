"""One variable against an attribute, in a sentence; and all of them at once."""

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
_FEW_PEOPLE = 10


def p_in_words(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}" if p < 0.1 else f"p = {p:.2f}"


@dataclass(frozen=True)
class AttributeComparison:
    variable: Variable
    attribute: str
    design: Design
    effect: Effect
    interval: tuple[float, float]
    notes: list[Notice]

    @property
    def n_people(self) -> int:
        return int(self.effect.used.sum())

    @property
    def dots(self) -> pd.DataFrame:
        """A row for each person, or each person and level: `person`, `attribute` and `value`."""
        people, values = (
            np.array(self.design.people)[self.effect.used],
            self.design.values[self.effect.used, :, 0],
        )
        if not self.design.levels:
            return pd.DataFrame({"person": people, "attribute": values[:, 0], "value": values[:, 1]})
        levels = np.tile(self.design.levels, len(people))
        table = {"person": people.repeat(values.shape[1]), "attribute": levels, "value": values.ravel()}
        return pd.DataFrame(table).dropna()

    @property
    def sentence(self) -> str:
        what, by, (low, high) = self.variable.label, column_label(self.attribute).lower(), self.interval
        value, levels, is_clear = self.effect.value, self.design.levels, self.effect.p < ALPHA
        people = counted(self.n_people, "person") + (", paired" if self.design.kind == "paired" else "")
        rest = f"{people}; {p_in_words(self.effect.p)}"
        if len(levels) == 2:
            unit = "percentage points" if self.variable.unit.startswith("%") else self.variable.unit
            size = f"{abs(value):.3g} {unit}".strip() + (" higher" if value >= 0 else " lower")
            chance = "" if is_clear else ", which may be chance"
            return (
                f"{what} is {size} with {by} {levels[1]} than with {levels[0]}{chance} "
                f"(95 % interval of the difference {low:.3g} to {high:.3g}; {rest})."
            )
        if levels:
            finding = f"differs by {by}" if is_clear else f"shows no clear difference by {by}"
        else:
            finding = (
                f"{'rises' if value > 0 else 'falls'} with {by}"
                if is_clear
                else f"shows no clear trend with {by}"
            )
        effect = f"{self.effect.name} {value:.3f}, 95 % interval {low:.2f} to {high:.2f}"
        return f"{what} {finding} ({effect}; {rest})."


def compare_measure(sample: CohortSample, key: str, attribute: str) -> AttributeComparison:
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
    if lacking := int((~effect.used).sum()):
        notes.append(
            Notice(Code.EXCLUDED, f"Left out for having no such value: {counted(lacking, 'person')}.")
        )
    if effect.used.sum() < _FEW_PEOPLE:
        notes.append(Notice(Code.SMALL_SAMPLE, "With so few people, the interval and p are rough."))
    interval = bootstrap_interval(design.kind, design.values[effect.used, :, 0])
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
    table: pd.DataFrame
    """The clearest first: `key`, `label`, `unit`, `n_people`, `effect`, `strength`, `p` and `q`."""
    attribute: str
    design: Design
    notes: list[Notice]

    @property
    def sentence(self) -> str:
        found, by = int((self.table["q"] < ALPHA).sum()), column_label(self.attribute).lower()
        text = f"{found or 'None'} of {len(self.table)} measures can be said to go with {by}"
        text += f", at a false discovery rate of {100 * ALPHA:g} %."
        return text + (f" The clearest is {self.table['label'].iloc[0]}." if found else "")


def compare_all_measures(sample: CohortSample, attribute: str) -> MultipleComparison:
    """Every sleep measure, and the core features of the commonest channel in every stage."""
    values, notes = {measure_variable(key): sample.nights[key] for key in MEASURES}, []
    if sample.nights["has_signals"].any():
        try:
            channel = signal_channels(sample)[0]
            values |= feature_values(sample, channel, ["core"])
            notes.append(
                Notice(
                    Code.METHOD,
                    f"Screened: the sleep measures, and the core features of {channel.name} in each stage.",
                )
            )
        except NotComputedError:
            notes.append(
                Notice(
                    Code.EXCLUDED,
                    "Only the sleep measures were screened, as features are not computed for every night.",
                )
            )
    table = pd.DataFrame(np.column_stack(list(values.values())), sample.nights.index)
    design, rows = build_design(sample, attribute, table), []
    for at, variable in enumerate(values):
        if effect := estimate_effect(design.kind, design.values[:, :, at]):
            figures = (int(effect.used.sum()), effect.value, effect.strength, effect.p)
            rows.append((variable.key, variable.label, variable.unit, *figures))
    if not rows:
        raise InputError(
            column_label(attribute), "too few people are in its groups", "Choose another attribute."
        )
    result = pd.DataFrame(rows, columns=["key", "label", "unit", "n_people", "effect", "strength", "p"])
    result["q"] = stats.false_discovery_control(result["p"])
    return MultipleComparison(
        result.sort_values("p", kind="stable", ignore_index=True), attribute, design, design.notes + notes
    )
