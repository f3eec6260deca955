"""RIPPER's rules in the features' own names and units."""

import numpy as np

from engine.classifiers.ripper import Ripper
from engine.domain.recipe import Recipe
from engine.staging.dataset import Dataset
from engine.staging.pipeline import Pipeline


def readable_rules(dataset: Dataset, recipe: Recipe) -> list[str]:
    """Learned from everyone, for reading; each fold's figures come from that fold's own rules."""
    pipeline = Pipeline().fit(dataset.rows, recipe.changed(calibrate=False), dataset)
    ripper, front = pipeline.classifier_, pipeline.front_
    assert isinstance(ripper, Ripper)
    scaled = front.transform(dataset.rows.X)
    conditions: list[list[str]] = [[] for _ in ripper.outcomes_]
    for (rule, feature, above), threshold in zip(ripper.conditions_, ripper.thresholds_, strict=True):
        name, value = f"component {feature + 1}", threshold
        if front.projection_ is None:
            raw = dataset.rows.X[:, front.columns_[feature]]
            name, value = (
                dataset.labels[front.columns_[feature]],
                raw[np.abs(scaled[:, feature] - threshold).argmin()],
            )
            # 1/√x turns the order round.
            above = above != (scaled[raw.argmax(), feature] < scaled[raw.argmin(), feature])
        conditions[rule].append(f"{name} {'>' if above else '≤'} {value:.3g}")
    rules = []
    for tests, counts in zip(conditions, ripper.outcomes_, strict=True):
        if counts.sum():
            stage = dataset.classes[ripper.classes_[counts.argmax()]]
            verdict = f"{stage} ({counts.sum():,.0f} epochs, {counts.max() / counts.sum():.0%} right)"
            rules.append(f"If {' and '.join(tests)}, then {verdict}" if tests else f"Otherwise {verdict}")
    return rules
