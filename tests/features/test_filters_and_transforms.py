"""The mains notch, the filter of whole nights, transforms of single features, and what old models keep."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

import engine
from engine import Recipe
from engine.cohort.freshness import changes_since
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table
from engine.domain.provenance import FILTERS
from engine.features import preprocessing
from engine.features.columns import Column
from engine.features.families import FAMILIES
from engine.features.filtering import filter_zero_phase
from engine.features.transforms import TRANSFORMS, apply_fixed_transform
from engine.recordings.epoch_grid import EpochGrid
from engine.reports.methods_text import methods_paragraph
from tests.making import Trace, noise, some_stages, write_edf, write_stages

CIC = engine.load_recipe("cic").preprocessing


@pytest.mark.parametrize(("rate", "hz"), [(200, 50), (256, 50), (128, 50), (512, 60), (200, 60)])
@pytest.mark.parametrize("kind", ["EEG", "EOG"])
def test_hum_is_notched_before_it_can_fold_back(rate, hz, kind):
    time = np.arange(120 * rate) / rate
    grid = EpochGrid(0, 30, 4)
    hum = 100 * np.cos(2 * np.pi * hz * time)
    alpha = 10 * np.sin(2 * np.pi * 10 * time)

    def remaining_hum(settings):
        noisy, clean = (
            preprocessing.prepare_epochs(values, rate, kind, grid, np.zeros(4, np.uint8), settings).data[1:3]
            for values in (hum + alpha, alpha)
        )
        assert clean.std() == pytest.approx(10 / np.sqrt(2), rel=0.01)
        return (noisy - clean).std()

    assert remaining_hum(CIC) < 0.01 < remaining_hum(CIC.model_copy(update={"mains_hz": ()})) / 5
    assert remaining_hum(preprocessing.FirstVersion(**dict(CIC))) > 0.05


@pytest.mark.parametrize(("low", "length"), [(0.5, 700_001), (0.3, 640_000), (0.01, 600_000), (0.5, 200)])
def test_a_night_filtered_in_lanes_is_scipys(low, length):
    values = noise(length / 100) + 300
    sections = butter(4, (low, 45), "bandpass", fs=100, output="sos")
    expected = sosfiltfilt(sections, values, padlen=min(300, length - 1))
    np.testing.assert_allclose(filter_zero_phase(sections, values, 300), expected, atol=1e-8)


def test_a_run_from_before_the_notch_is_marked_where_it_mattered(empty, lab):
    for seed in range(2):
        traces = [Trace("C3-M2", noise(1200, 200, seed=seed), 200), Trace("O1-M2", noise(1200, seed=seed))]
        write_stages(write_edf(lab / f"P{seed}.edf", traces).with_suffix(".txt"), some_stages(40, seed))
    engine.import_recordings(empty, [lab])
    fast, slow = (
        engine.evaluate(empty, Recipe(channels=[name], preprocessing=CIC)).saved
        for name in ("C3-M2", "O1-M2")
    )
    text = methods_paragraph(fast)
    assert "0.3-70 Hz" not in text and "up to the Nyquist frequency of 50 Hz" in text and FILTERS in text
    old_fast, old_slow = (head.model_copy(update={"versions": {}}) for head in (fast, slow))
    assert changes_since(empty, old_fast) == ["the mains notch was corrected"]
    assert not changes_since(empty, old_slow) and not changes_since(empty, fast)


@pytest.mark.parametrize("name", TRANSFORMS)
def test_one_raw_value_is_transformed_alike_in_every_night(demo, name):
    recipe = Recipe(families=["waveform", "hjorth"])
    raw, changed = (
        np.vstack(
            [
                night_features.values
                for night_features in load_table(demo, each, resolve_inputs(demo, each)).nights
            ]
        )
        for each in (recipe, recipe.changed(feature_transforms={"EEG/": name}))
    )
    steps = np.diff(np.take_along_axis(changed, raw.argsort(axis=0), axis=0), axis=0)
    assert np.isfinite(changed).all() and ((steps <= 0) if name == "inverse-sqrt" else (steps >= 0)).all()
    assert all(
        len(set(after)) > 0.9 * len(set(before)) for before, after in zip(raw.T, changed.T, strict=True)
    )


def test_a_transform_is_its_formula_where_that_is_defined():
    shares = np.array([0.25, 0.5])
    np.testing.assert_allclose(apply_fixed_transform(shares, "arcsin-sqrt", "unit"), [np.pi / 6, np.pi / 4])
    np.testing.assert_allclose(
        apply_fixed_transform(100 * shares, "log", "positive"), np.log([25, 50]), atol=1e-6
    )
    np.testing.assert_allclose(apply_fixed_transform(-shares, "log", "any"), np.arcsinh(-shares))


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_feature_has_a_sentence_of_its_own_and_a_unit(family):
    for kind in family.kinds:
        columns = [Column(("X",), kind, family, feature) for feature in family.features(kind)]
        sentences = [column.meaning for column in columns]
        assert len(set(sentences)) == len(columns)
        assert all(text.endswith(".") and "  " not in text and " ," not in text for text in sentences)
        assert "0-1" not in [column.unit_label for column in columns]


def test_no_feature_leaves_its_stated_domain(demo):
    recipe = Recipe(families=["all"], channels=["EEG", "EOG", "EMG"], cohort={"people": ["demo-01"]})
    table = load_table(demo, recipe, resolve_inputs(demo, recipe))
    for column, values in zip(table.columns, table.nights[0].values.T, strict=True):
        assert column.feature.value_range == "any" or np.nanmin(values) >= -1e-6, column.key
        assert column.feature.value_range != "unit" or np.nanmax(values) <= 1 + 1e-6, column.key
