"""Comparisons against the known answers, SciPy and chance."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import engine
from engine import InputError
from engine.cohort.filtering import parse_filter
from engine.cohort.night_table import NightTable
from engine.exploration.comparisons import compare_all_measures, compare_measure
from engine.exploration.effects import estimate_effect
from engine.exploration.sample import select_sample
from tests.making import write_cohort
from tests.support import cli_here, sql


def person_means(workspace, key, where, *more):
    nights = pd.DataFrame(engine.measures(workspace, where=where)["nights"])
    return nights.groupby(["person", *more])[key].mean()


def test_n3_falls_with_age(sleep_edf):
    result = cli_here(sleep_edf.folder, "compare", "n3_pct", "--by", "age", "--where", "study=cassette")
    assert (result["design"], result["n_people"], round(result["effect"], 3)) == ("correlation", 78, -0.413)
    people = person_means(sleep_edf, ["age", "n3_pct"], "study=cassette")
    assert result["p"] == pytest.approx(stats.spearmanr(people).pvalue)
    fisher = np.tanh(np.arctanh(-0.413) + np.array([-1.96, 1.96]) * np.sqrt(1.06 / 75))
    assert result["interval"] == pytest.approx(fisher, abs=0.02)
    assert result["sentence"].startswith("N3 share falls with age (Spearman's rho -0.413")


def test_temazepam_is_paired_with_placebo(sleep_edf):
    result = cli_here(sleep_edf.folder, "compare", "tst_min", "--by", "treatment")
    assert (result["design"], result["n_people"], round(result["effect"], 1)) == ("paired", 22, 14.6)
    people = person_means(sleep_edf, "tst_min", "study=telemetry", "treatment").unstack()
    expected = stats.ttest_rel(people["temazepam"], people["placebo"])
    assert result["p"] == pytest.approx(expected.pvalue)
    assert result["interval"] == pytest.approx(list(expected.confidence_interval()))
    assert "14.6 min higher with treatment temazepam than with placebo" in result["sentence"]
    assert "153 nights were left out for having no treatment" in " ".join(result["notes"])


def test_two_groups_and_several(sleep_edf):
    result = engine.compare(sleep_edf, "n3_pct", "Sex")
    by_sex = dict(list(person_means(sleep_edf, "n3_pct", (), "sex").groupby("sex")))
    assert (result["design"], result["n_people"]) == ("groups", 100)
    assert "lower in males than in females" in result["sentence"]
    assert result["effect"] == pytest.approx(by_sex["M"].mean() - by_sex["F"].mean())
    expected = stats.ttest_ind(by_sex["M"], by_sex["F"], equal_var=False)
    assert result["p"] == pytest.approx(expected.pvalue)
    assert result["interval"] == pytest.approx(list(expected.confidence_interval()))
    result = engine.compare(sleep_edf, "cycles", "age_band")
    bands = [values for _, values in person_means(sleep_edf, "cycles", (), "age_band").groupby("age_band")]
    assert (result["design"], result["test"], len(bands)) == ("groups", "Kruskal-Wallis test", 4)
    assert result["p"] == pytest.approx(stats.kruskal(*bands).pvalue)


def test_three_levels_within_people_use_friedman():
    table = np.random.default_rng(0).integers(0, 6, (15, 3)) + np.arange(3.0)
    assert estimate_effect("paired", table).p == pytest.approx(stats.friedmanchisquare(*table.T).pvalue)


@pytest.mark.parametrize("attribute", ["age", "sex", "age_band", "treatment"])
def test_shuffled_attributes_are_rarely_significant(sleep_edf, attribute):
    study = "study=telemetry" if attribute == "treatment" else "study=cassette"
    sample = select_sample(sleep_edf, parse_filter(sleep_edf, study, None))
    frame, random, tables = sample.nights, np.random.default_rng(3), []
    for _ in range(80):
        if attribute == "treatment":
            shuffled = frame.groupby("person")[attribute].transform(
                lambda values: random.permutation(values.tolist())
            )
        else:
            people = frame.groupby("person")[attribute].first()
            shuffled = frame["person"].map(people.set_axis(random.permutation(people.index.tolist())))
        table = NightTable(frame.assign(**{attribute: shuffled}), sample.table.attributes)
        tables.append(compare_all_measures(replace(sample, table=table), attribute).table)
    assert 0.025 < (pd.concat(tables)["p"] < 0.05).mean() < 0.075
    assert np.mean([(table["q"] < 0.05).any() for table in tables]) <= 0.1


def test_comparing_all_measures_matches_comparing_each(demo):
    sample = select_sample(demo, parse_filter(demo, (), None))
    table = compare_all_measures(sample, "diagnosis").table
    assert table["key"].str.contains("N2:").any() and table["p"].is_monotonic_increasing
    for row in table.iloc[::40].itertuples():
        effect = compare_measure(sample, row.key, "diagnosis").effect
        assert (effect.value, effect.p) == pytest.approx((row.effect, row.p))


def test_a_features_mean_in_a_stage_is_as_in_the_public_views(demo):
    sample = select_sample(demo, parse_filter(demo, (), None))
    dots = compare_measure(sample, "N2:O1-M2/band_power.power_sigma1", "age").dots
    query = (
        "SELECT avg(value) FROM features JOIN epochs USING (recording, epoch) WHERE stage = 'N2' "
        "AND feature = 'band_power.power_sigma1' AND channel = 'O1-M2' GROUP BY recording ORDER BY recording"
    )
    assert dots["value"].tolist() == pytest.approx([mean for (mean,) in sql(demo, query)])
    with pytest.raises(InputError, match="extract --families hjorth"):
        engine.compare(demo, "N2:hjorth.mobility", "age")
    engine.extract(demo, ["hjorth"])
    assert engine.compare(demo, "N2:hjorth.mobility", "age")["n_people"] == 4


def test_what_cannot_be_compared_is_explained(empty, lab):
    write_cohort(lab, ["P01", "P02", "P03"])
    engine.import_recordings(empty, [lab])
    with pytest.raises(InputError, match="Import a subject table"):
        engine.compare(empty, "tst_min", "age")
    (lab / "subjects.csv").write_text("subject,age,sex,diagnosis\nP01,20,F,a\nP02,30,F,a\nP03,40,F,b")
    engine.import_recordings(empty, [lab])
    for measure, by, where, cause in [
        ("tst_min", "sex", (), "F for everyone"),
        ("tst_min", "age", (), "known for 3 people"),
        ("tst_min", "age", "age<=20", "one person only"),
        ("tst_min", "diagnosis", (), "fewer than two of its groups"),
        ("tst_min", "age", "age>=99", "no scored night is left"),
        ("tst_min", "age", "sex=M", "no night has the value 'M'"),
        ("tst_min", "age", "age>9", "not a condition"),
        ("sleep", "age", (), "no measure of this name"),
    ]:
        with pytest.raises(InputError, match=cause):
            engine.compare(empty, measure, by, where=where)
