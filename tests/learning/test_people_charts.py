"""Charts with a row for each person stay readable in a large cohort, and say whom they leave out."""

import numpy as np
import pandas as pd

from engine.charts.agreement import kappa_by_person_chart, paired_kappa_chart


def people(count):
    """Both kappas and their difference rise with the person's number. The rows are shuffled."""
    kappa = np.linspace(0.2, 0.8, count)
    columns = {"first": kappa, "second": kappa * 1.1, "difference": kappa * 0.1}
    return pd.DataFrame({"subject": range(count)} | columns).sample(frac=1, random_state=0)


def one_run(count):
    return people(count).rename(columns={"first": "kappa"})


def drawn(chart):
    spec = chart.to_dict()
    return sorted({row["subject"] for rows in spec["datasets"].values() for row in rows}), spec.get("title")


def test_forty_people_are_all_drawn():
    assert drawn(kappa_by_person_chart(one_run(40))) == (list(range(40)), None)
    assert drawn(paired_kappa_chart(people(40), "Other")) == (list(range(40)), None)


def test_of_a_thousand_the_weakest_are_drawn():
    assert drawn(kappa_by_person_chart(one_run(1000))) == (list(range(40)), "The lowest 40 of 1,000 people")


def test_a_comparison_of_a_thousand_draws_both_ends_and_passes_over_a_missing_kappa():
    table = people(1000)
    table.loc[500, ["second", "difference"]] = np.nan
    subjects, title = drawn(paired_kappa_chart(table, "Other"))
    assert subjects == [*range(20), *range(980, 1000)]
    assert title == "The 20 at either end of the differences, of 1,000 people"
