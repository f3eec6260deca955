"""Figures and comparisons say which nights they rest on, and odd samples are described truly."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import engine
from engine import InputError
from engine.charts.cohort.comparisons import comparison_figure, effect_ranking_figure
from engine.charts.cohort.nights import nights_figure
from engine.charts.cohort.scorers import scorer_pairs_figure, scorers_figure
from engine.charts.cohort.spectra import (
    against_cohort_figure,
    spectra_by_group_figure,
    spectra_by_stage_figure,
)
from engine.cohort.night_table import NightTable
from engine.domain.recipe import CohortFilter
from engine.exploration import spectra
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.outliers import find_outliers
from engine.exploration.raster import hypnogram_raster
from engine.exploration.sample import select_sample
from engine.exploration.scorer_agreement import measure_agreement
from tests.making import some_stages, write_cohort, write_stages


@pytest.fixture(scope="module")
def everyone(sleep_edf):
    return select_sample(sleep_edf, CohortFilter())


def with_nights(sample, nights):
    return replace(sample, table=NightTable(nights, sample.table.attributes))


def trial(sample, placebo, temazepam):
    """Return a sample of the first people of the temazepam study, with these total sleep times."""
    nights = sample.nights.dropna(subset="treatment").sort_values(["person", "treatment"])
    times = np.column_stack([placebo, temazepam]).ravel().astype(float)
    return with_nights(sample, nights.head(len(times)).assign(tst_min=times))


def text_of(figure):
    return " ".join(re.findall(r">([^<>]+)<", figure.svg("").decode()))


def test_the_temazepam_figure_carries_its_own_sample_and_exclusions(everyone):
    text = text_of(comparison_figure(compare_measure(everyone, "sol_min", "treatment")))
    assert "44 nights of 22 people" in text and "100 people" not in text
    assert "153 nights were left out for having no treatment" in text and "Lights-off" not in text
    assert "Lights-off is unknown" in text_of(comparison_figure(compare_measure(everyone, "sol_min", "sex")))
    ranking = effect_ranking_figure(compare_all_measures(everyone, "treatment"))
    assert "44 nights of 22 people" in ranking.full_caption


def test_a_night_without_the_measure_is_not_counted(everyone):
    known = everyone.nights.dropna(subset="n3_latency_min")
    coverage = compare_measure(everyone, "n3_latency_min", "age").coverage
    assert (coverage.n_nights, coverage.n_people) == (len(known), known["person"].nunique())
    assert len(known) < 197


def test_spectra_and_scorers_cover_only_the_nights_that_have_them(empty, lab):
    write_cohort(lab / "signals", ["P1", "P2", "P3", "P4"], stages=[0] * 10 + [2] * 20 + [4] * 10)
    (lab / "signals" / "subjects.csv").write_text("subject,age\nP1,20\nP2,30\nP3,40\nP4,50")
    engine.import_recordings(empty, [lab / "signals"])
    for seed, scorer in enumerate(("scorer_1", "scorer_2")):
        (lab / "scored" / scorer).mkdir(parents=True)
        for name in ("Q1", "Q2", "Q3"):
            write_stages(lab / "scored" / scorer / f"{name}.txt", some_stages(40, seed))
    (lab / "scored" / "subjects.csv").write_text("subject,age\nQ1,70\nQ2,80\nQ3,90")
    engine.import_recordings(empty, [lab / "scored"], without_signals=True)
    sample = select_sample(empty, CohortFilter())
    assert sample.size_text == "7 nights of 7 people"
    (channel,) = spectra.spectral_channels(sample)

    by_age = spectra.spectra_by_group(sample, channel, "N2", "age")
    assert by_age.table.groupby("series")["n_people"].max().to_dict() == {"up to 35": 2, "over 35": 2}
    against = spectra.night_against_cohort(sample, channel, "N2", "P1")
    for figure in (
        spectra_by_group_figure(by_age, channel.name, "N2", "age"),
        spectra_by_stage_figure(spectra.spectra_by_stage(sample, channel), channel.name, "everyone"),
        against_cohort_figure(against, channel.name, "N2", "P1"),
    ):
        assert "4 nights of 4 people" in text_of(figure) and "leaves out 3 nights" in figure.caption
    one = spectra.spectra_by_stage(sample, channel, sample.nights["person"] == "P1")
    assert (one.coverage.text, one.notes) == ("1 night of 1 person", [])

    agreement = measure_agreement(sample)
    for figure in (scorer_pairs_figure(agreement), scorers_figure(agreement)):
        assert "3 nights of 3 people" in text_of(figure) and "4 nights were left out" in figure.caption
    assert "4 nights of 4 people" in nights_figure(hypnogram_raster(sample, "clock", None), None).full_caption


def test_four_pairs_get_the_t_interval_and_a_warning(everyone):
    placebo = [400, 410, 420, 430]
    temazepam = [402, 413, 424, 460]
    comparison = compare_measure(trial(everyone, placebo, temazepam), "tst_min", "treatment")
    expected = stats.ttest_rel(temazepam, placebo).confidence_interval()
    assert comparison.effect.interval() == pytest.approx(expected) and expected.low < 0
    assert "With only 4 people" in comparison.notes[-1]


@pytest.mark.parametrize(
    ("n_people", "words"),
    [(4, "may be due to chance (too few people for a confidence interval"), (8, "difference 12.3 to 12.3")],
)
def test_an_identical_change_in_everyone_is_reported(everyone, n_people, words):
    placebo = 400 + 7.1 * np.arange(n_people)
    comparison = compare_measure(trial(everyone, placebo, placebo + 12.3), "tst_min", "treatment")
    assert "12.3 min higher with treatment temazepam than with placebo in every person" in comparison.sentence
    assert words in comparison.sentence
    assert comparison.effect.p == pytest.approx(stats.binomtest(n_people, n_people).pvalue)


def test_what_is_the_same_or_missing_is_named(everyone):
    times = [400, 410, 420, 430]
    unchanged = compare_measure(trial(everyone, times, times), "tst_min", "treatment")
    assert "is the same with treatment temazepam as with placebo in every person" in unchanged.sentence
    with pytest.raises(InputError, match="it is 400 min for everyone"):
        compare_measure(trial(everyone, [400] * 4, [400] * 4), "tst_min", "treatment")
    with pytest.raises(InputError, match="known in every condition for 1 person"):
        compare_measure(trial(everyone, times, [405, *[np.nan] * 3]), "tst_min", "treatment")


@pytest.mark.parametrize("levels", [("placebo", "temazepam", "washout"), (0.0, 20.0, 10.0)])
@pytest.mark.parametrize("is_extra_night", [False, True])
def test_a_stray_third_level_leaves_the_paired_comparison(everyone, levels, is_extra_night):
    nights = everyone.nights.dropna(subset="treatment")
    nights = nights.assign(treatment=nights["treatment"].map({"placebo": levels[0], "temazepam": levels[1]}))
    stray = nights.drop_duplicates("person").head(2).assign(treatment=levels[2])
    if is_extra_night:
        stray = stray.set_axis(["extra 1", "extra 2"])
    others = nights.drop(stray.index, errors="ignore")
    comparison = compare_measure(with_nights(everyone, pd.concat([others, stray])), "tst_min", "treatment")
    pairs = others.pivot(index="person", columns="treatment", values="tst_min").dropna()
    assert (comparison.design.kind, comparison.coverage.n_people) == ("paired", 22 if is_extra_night else 20)
    assert comparison.effect.p == pytest.approx(stats.ttest_rel(pairs[levels[0]], pairs[levels[1]]).pvalue)
    assert "leaves out 2 nights with treatment" in comparison.notes[0]


def test_a_stray_level_on_second_nights_leaves_two_groups(everyone):
    stray = everyone.nights[everyone.nights["person"].duplicated()].head(2).assign(sex="X")
    nights = pd.concat([everyone.nights.drop(stray.index), stray])
    comparison = compare_measure(with_nights(everyone, nights), "tst_min", "sex")
    assert (comparison.design.levels, comparison.coverage.text) == (["F", "M"], "195 nights of 100 people")


def test_daytime_makes_no_night_an_outlier(everyone):
    nights = everyone.nights.copy()
    slow = nights.index[~nights["includes_day"]][0]
    nights.loc[slow, "sol_min"] = 400
    table, notes = find_outliers(with_nights(everyone, nights))
    reasons = table.set_index("recording")["reasons"]
    for_latency = reasons.index[reasons.str.contains("Sleep latency|Sleep efficiency")]
    assert reasons.index[reasons.str.contains("Sleep latency")].tolist() == [slow]
    assert len(table) < len(nights) / 5
    assert not nights["includes_day"][for_latency].any()
    for_wake = reasons.index[reasons.str.contains("REM latency|Wake after")]
    assert (nights["spt_min"][for_wake] <= 720).all()
    assert any("not checked in" in note for note in notes)
