"""Write RIPPER's rules in the features' own names and units."""

import numpy as np

from engine.classifiers.ripper import Ripper
from engine.domain.recipe import Recipe
from engine.staging.dataset import Dataset
from engine.staging.pipeline import Pipeline


def readable_rules(dataset: Dataset, recipe: Recipe) -> list[str]:
    """Return the rules learned from everyone. They are for reading, as each fold learns its own."""
    pipeline = Pipeline().fit(dataset.rows, recipe.changed(calibrate=False), dataset)
    ripper = pipeline.classifier_
    selection = pipeline.front_
    assert isinstance(ripper, Ripper)
    scaled = selection.transform(dataset.rows.X)

    def describe(feature: int, is_above: bool, threshold: float) -> str:
        name = f"component {feature + 1}"
        if selection.projection_ is None:
            column = selection.columns_[feature]
            name = dataset.labels[column]
            raw = dataset.rows.X[:, column]
            threshold = raw[np.abs(scaled[:, feature] - threshold).argmin()]
            if scaled[raw.argmax(), feature] < scaled[raw.argmin(), feature]:  # 1/√x reverses the order.
                is_above = not is_above
        return f"{name} {'>' if is_above else '≤'} {threshold:.3g}"

    conditions_by_rule: list[list[str]] = [[] for _ in ripper.outcomes_]
    for (rule, feature, is_above), threshold in zip(ripper.conditions_, ripper.thresholds_, strict=True):
        conditions_by_rule[rule].append(describe(feature, is_above, threshold))
    rules = []
    for conditions, counts in zip(conditions_by_rule, ripper.outcomes_, strict=True):
        if not counts.sum():
            continue
        stage = dataset.classes[ripper.classes_[counts.argmax()]]
        conclusion = f"{stage} ({counts.sum():,.0f} epochs, {counts.max() / counts.sum():.0%} right)"
        if conditions:
            rules.append(f"If {' and '.join(conditions)}, then {conclusion}")
        else:
            rules.append(f"Otherwise {conclusion}")
    return rules
