"""Transforms, scalings and context columns agree with their formulas and with scikit-learn."""

import numpy as np
import pytest
from sklearn.preprocessing import MinMaxScaler, QuantileTransformer, StandardScaler

from engine.domain.feature_settings import Context
from engine.features.context import ContextPlan
from engine.features.scaling import SCALINGS, Scaler
from engine.features.transforms import TRANSFORMS

X = np.random.default_rng(0).lognormal(size=(400, 3)).astype(np.float32)
UNIT = (X - X.min(axis=0)) / np.ptp(X, axis=0)
FORMULAS = {
    "none": X,
    "inverse-sqrt": X**-0.5,
    "cbrt": X ** (1 / 3),
    "sqrt": X**0.5,
    "log": np.log(X),
    "log1p": np.log(1 + X),
    "arcsin-sqrt": np.arcsin(UNIT**0.5),
    "logit": np.log((UNIT + 0.001) / (1.001 - UNIT)),
}


@pytest.mark.parametrize("name", TRANSFORMS)
def test_transforms_follow_their_formulas(name):
    np.testing.assert_allclose(Scaler(name, "none").fit_transform(X), FORMULAS[name], rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("z-score", StandardScaler()),
        ("min-max", MinMaxScaler()),
        ("quantile", QuantileTransformer(n_quantiles=101)),
    ],
)
def test_scalings_equal_scikit_learns(name, reference):
    reference.fit(X)
    if name == "quantile":  # From 1.10 on, scikit-learn does not interpolate between a quantile's neighbours.
        reference.quantiles_ = np.quantile(X, reference.references_, axis=0)
    np.testing.assert_allclose(
        Scaler("none", name).fit(X).transform(X[:50] * 1.1),
        reference.transform(X[:50] * 1.1),
        atol=1e-4,
    )


@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("name", TRANSFORMS)
def test_values_beyond_the_training_range_stay_finite(name, scaling):
    training = np.c_[X[:, 0], X[:, 1] - 2, np.ones(400, np.float32)]
    assert np.isfinite(
        Scaler(name, scaling).fit(training).transform(np.float32([[-9, -9, -9], [0, 0, 0], [1e6] * 3]))
    ).all()


def test_context_equals_a_plain_version():
    plan = ContextPlan(Context(night_scaling=True, smoothing=(1.5,), shifts=(-1, 2)), 3, np.array([0]))
    expanded = plan.expand(X, (100, 300))
    low, middle, high = np.percentile(X[100:300], [5, 50, 95], axis=0)
    scaled = np.clip((X - middle) / (high - low), -1.5, 1.5)
    weights = np.exp(-0.5 * (np.arange(-6, 7) / 1.5) ** 2)
    expected = [*X[50], *scaled[50], *np.average(scaled[44:57], 0, weights), scaled[49, 0], scaled[52, 0]]
    np.testing.assert_allclose(expanded[50], expected, atol=1e-5)
    assert plan.sources.tolist() == [0, 1, 2] * 3 + [0, 0]
