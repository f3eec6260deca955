"""Compute Hjorth's activity, mobility and complexity, without the logarithms that `waveform` takes."""

from engine.features.families.kernels import hjorth_parameters
from engine.features.family import Family, Feature

_FEATURES = [
    Feature(
        "activity",
        "Hjorth activity",
        "µV²",
        "The trace's power, as its variance; large in N3.",
        type="hjorth",
        value_range="positive",
    ),
    Feature(
        "mobility",
        "Hjorth mobility",
        "rad/sample",
        "The trace's average speed of oscillation; low in N3.",
        type="hjorth",
        value_range="positive",
    ),
    Feature(
        "complexity",
        "Hjorth complexity",
        "",
        "How far the trace is from a single sine wave, which has 1.",
        type="hjorth",
        value_range="positive",
    ),
]

FAMILY = Family(
    name="hjorth",
    version=1,
    label="Hjorth parameters",
    meaning="The signal's power, its mean frequency, and how far it is from a pure sine wave.",
    source="Khalighi 2013; Gharbali",
    types={"hjorth": "Hjorth parameters"},
    features=lambda kind: _FEATURES,
    compute=lambda epochs: hjorth_parameters(epochs.data),
    cost=0.02,
)
