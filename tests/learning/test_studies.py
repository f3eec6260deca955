import re

import pytest
import vl_convert

import engine
from engine import InputError, Recipe
from engine.charts.studies import study_charts
from engine.evaluation.studies import STUDIES, make_request, open_answer
from engine.store.results import SavedStudy

SMALL = Recipe(families=["relative_power"], selector={"name": "mrmr", "count": 4})
ROWS = {"channels": 28, "feature-count": 6, "selectors": 24, "stage-pairs": 130, "groups": 4, "noise": 4}
ROWS |= {"transforms": 12, "extractors": 3, "features-by-classifier": 35, "distance-features": 3}
ROWS |= {"learning-curve": 9}


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_answers_and_is_saved_with_a_chart(short_demo, name):
    recipe = SMALL if STUDIES[name].takes_recipe else None
    if name == "channels":
        recipe = SMALL.changed(selector={"name": "none"})
    assert STUDIES[name].estimate(make_request(short_demo, name, recipe, {})) > 0
    result = engine.run_study(short_demo, name, recipe)
    if name == "relevance":  # it has a row for each feature that any fold selects
        assert len(result["table"]) >= 4
    else:
        assert len(result["table"]) == ROWS[name]
    answer = open_answer(short_demo, short_demo.store.saved.find(SavedStudy, result["id"]))
    assert answer.text == result["answer"] and not re.search(r"\bnan\b", answer.text)
    for chart in study_charts(answer.table, answer.points, answer.chart):
        assert "role-mark" in vl_convert.vegalite_to_svg(chart.to_dict(validate=True), allowed_base_urls=[])


def test_a_studys_row_is_the_run_that_it_names(demo):
    table = engine.run_study(demo, "feature-count", SMALL)["table"]
    assert table[2]["features"] == 3
    assert table[2]["kappa"] == engine.evaluate(demo, SMALL.changed(selector={"count": 3})).summary()["kappa"]


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("groups", {"by": "height"}, "cannot be grouped"),
        ("channels", {"montages": [["Cz"]]}, "no channel 'Cz'"),
        ("stage-pairs", {"pair": "N1 vs N9"}, "not a pair"),
        ("nonsense", {}, "none called"),
    ],
)
def test_a_bad_request_is_named(demo, name, options, cause):
    with pytest.raises(InputError, match=cause):
        engine.run_study(demo, name, options=options)


def test_a_cohort_of_one_sex_is_not_asked_for_a_subject_table(demo):
    women = SMALL.changed(cohort={"where": {"sex": ["F"]}})
    with pytest.raises(InputError, match=r"have sex F\. Group by something else"):
        engine.run_study(demo, "groups", women, options={"by": "sex"})
