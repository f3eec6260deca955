"""A family is one module and one line in the registry. This module is such a family."""

import numpy as np
import pytest

import engine
from engine import Recipe
from engine.cohort import unmatched
from engine.cohort.inputs import resolve_inputs
from engine.evaluation.estimate import extraction_seconds
from engine.features.families import FAMILIES, resolve_families
from engine.features.family import Family, Feature, band_features
from engine.features.spectra import band_powers
from engine.reports.methods_text import methods_paragraph
from engine.support.parallel import available_cores
from tests.making import write_cohort
from tests.support import sql
from tests.test_docs import family_rows

BANDS = {"spindle": ("spindle", 12, 14)}
FAMILY = Family(
    name="made_up",
    version=1,
    label="Made-up measures",
    meaning="What a test needs.",
    source="Nobody 2026",
    types={"power": "Made-up power"},
    features=lambda kind: [
        Feature("number", "Epoch number", "count", "The epoch's place in its night.", value_range="count"),
        *band_features(BANDS, "power", "{} power", "µV²", "The power at {band}, where lie {contents}."),
    ],
    compute=lambda epochs: np.c_[epochs.positions, band_powers(*epochs.spectrum, BANDS)],
    cost=5000,
)
RECIPE = Recipe(families=["made_up"])


@pytest.fixture
def workspace(empty, lab, monkeypatch):
    monkeypatch.setitem(FAMILIES, FAMILY.name, FAMILY)
    # A real family is registered before anything is cached.
    monkeypatch.setattr(unmatched, "_family_by_pattern", unmatched._family_by_pattern.__wrapped__)
    write_cohort(lab, names=("P01", "P02"))
    engine.import_recordings(empty, [lab])
    return empty


def test_it_is_estimated_extracted_and_readable_by_sql(workspace):
    assert FAMILY in resolve_families(["all"])
    estimate = extraction_seconds(workspace, RECIPE)
    assert engine.extract(workspace, ["made-up"]) == 2
    seconds = estimate - extraction_seconds(workspace, RECIPE)
    assert seconds == pytest.approx(2 * 40 * FAMILY.cost / 1000 / available_cores(), rel=0.02)
    query = "SELECT value FROM features WHERE recording = 'P01' AND feature = 'made_up.number' ORDER BY epoch"
    assert [value for (value,) in sql(workspace, query)] == list(range(40))


def test_it_explains_itself_on_pages_and_in_the_docs(workspace):
    columns = resolve_inputs(workspace, RECIPE).columns
    assert [(column.type_label, column.meaning) for column in columns] == [
        ("Epoch number", "The epoch's place in its night."),
        ("Made-up power", "The power at 12-14 Hz, where lie the spindles of N2."),
    ]
    row = family_rows()[-1]
    assert list(row.values()) == [
        "`made_up`",
        FAMILY.label,
        FAMILY.meaning,
        "EEG, EOG, EMG",
        2,
        FAMILY.source,
    ]


def test_a_recipe_transforms_it_and_cites_it(workspace):
    recipe = RECIPE.changed(feature_transforms={"made_up.number": "log"}, drop=["made_up.numbre"])
    (notice,) = resolve_inputs(workspace, recipe).notes
    assert "Did you mean 'made_up.number'?" in str(notice)
    run = engine.evaluate(workspace, recipe)
    assert "Made-up measures (Nobody 2026)" in methods_paragraph(run.saved)
