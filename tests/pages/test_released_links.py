"""Links that release 4acb46a wrote open the same views, whatever those are labelled today.

Do not change a key or value here. A view that is reworded needs only its expected text changed.
"""

import pytest

import engine

# Each link, and a text that only its view shows.
_LINKS = {
    "cohort?cohort=nights": "Night to inspect",
    "cohort?cohort=edit&edit=person": "Merge with",
    "cohort?cohort=edit&edit=night": "Save lights",
    "cohort?cohort=edit&edit=scorings": "Add a hypnogram to this night",
    "cohort?cohort=edit&edit=channels": "Save channels",
    "cohort?cohort=add&source=folder": "Folder or file",
    "cohort?cohort=add&source=upload": "Recordings, hypnograms and a subject table",
    "cohort?cohort=add&source=subjects": "Preview the table",
    "cohort?cohort=add&source=sleep-edf": "Fetch Sleep-EDF",
    "cohort?cohort=add&source=demo": "Add the demo",
    "explore?explore=nights&align=clock&sort=n3_pct": "Click a row to open that night",
    "explore?explore=measures&table=nights": "Click a heading to sort",
    "explore?explore=measures&table=people": "Lower quartile",
    "explore?explore=measures&table=transitions": "Transitions between stages",
    "explore?explore=measures&table=one&split=diagnosis": "Diagnosis: ",
    "explore?explore=compare&scope=one&measure=tst_min&by=age": "Total sleep time by age",
    "explore?explore=compare&measure=N3:O1-M2/band_power.power_sigma1&by=age": "in N3, O1-M2 by age",
    "explore?explore=compare&scope=all&by=diagnosis": "false discovery rate",
    "explore?explore=spectra&spectra=everyone&channel=O1-M2": "O1-M2",
    "explore?explore=spectra&spectra=groups&stage=REM&by=diagnosis": "Group by",
    "explore?explore=spectra&spectra=person&subject=demo-03": "demo-03",
    "explore?explore=spectra&spectra=night&night=demo-02": "demo-02",
    "explore?explore=spectra&spectra=against&night=demo-02&stage=N2": "other people",
    "explore?explore=odd": "standard deviations from the median night",
    "explore?explore=map&colour=attribute:age&levels=kept": "Epochs by age",
    "explore?explore=scorers": "Set as reference",
    "features?subject=demo-03&feature=C3-M2/band_power.power_sigma1&night=demo-03&stretch=1-200&bar=N2-20": (
        "N2 epochs in this bar"
    ),
    "score?task=score&model=starter": "Nights in this workspace",
    "score?task=train": "Name of the model",
    "score?task=import": "A model file from another lab",
    "studies?question=stage-pairs": "Stages",
    "studies?question=channels": "A montage of your own",
}
_LINKS_TO_A_RUN = {
    "evaluation?result=confusion&cell=N1-N2&tested=demo-02": "N1 epochs predicted as N2",
    "evaluation?result=stages": "McNemar",
    "evaluation?result=hypnograms&night=demo-02": "See the signals",
    "evaluation?result=certainty": "Can the probabilities be trusted?",
    "evaluation?result=measures": "Bland-Altman",
    "evaluation?result=scorers": "The model takes each scorer's place",
    "evaluation?result=compare&other=starter": "Compare with",
    "evaluation?result=methods": "Predictions (CSV)",
    "explore?explore=map&colour=errors": "Epochs by a run's errors",
}
_TOPICS = [
    *("guide", "importing", "exploring", "features", "recipes"),
    *("methods", "results", "hosting", "reference"),
]


def open_link(user, link):
    """Open a link, and check that each of its values was recognised."""
    user.open(link)
    assert "The link names" not in user.text, link


def open_tab(user):
    return user.elements("button_group")[-1].value


def test_links_to_views_of_the_cohort(short_demo, user_of):
    user = user_of(short_demo)
    for link, text in _LINKS.items():
        open_link(user, link)
        user.sees(text)


def test_links_to_views_of_a_run(short_demo, user_of):
    run = engine.evaluate(short_demo, "fast")
    user = user_of(short_demo)
    for link, text in _LINKS_TO_A_RUN.items():
        open_link(user, f"{link}&run={run.id}")
        user.sees(text)
    open_link(user, "evaluation?result=subjects")
    assert open_tab(user) == "subjects"


@pytest.mark.parametrize("topic", _TOPICS)
def test_links_to_the_guide(topic, empty, user_of):
    user = user_of(empty)
    open_link(user, f"guide?topic={topic}")
    assert open_tab(user) == topic
