"""Past 40 people the pages propose ten folds of people, and they count those whom the filter lets in."""

import engine
from engine.evaluation.folds import TEN_FOLDS
from engine.store.results import SavedRun, SavedSelection, SavedStudy
from tests.making import write_cohort

PROPOSAL = "Use 10-fold cross-validation instead"
STUDY = "Does it hold for women and men"


def test_ten_folds_are_proposed_and_the_filter_reaches_selections_and_studies(empty, lab, user_of):
    names = [f"P{age}" for age in range(20, 61)]
    write_cohort(lab, names)
    rows = [f"{name},{name[1:]},{'FM'[at % 2]}" for at, name in enumerate(names)]
    (lab / "subjects.csv").write_text("\n".join(["subject,age,sex", *rows]))
    engine.import_recordings(empty, [lab])
    everyone, saved = engine.Recipe(families=["band_power"]), empty.store.saved
    forty = everyone.changed(cohort={"within": {"age": (21, None)}})
    user = user_of(empty)
    user.open(f"selection?recipe={everyone.to_link()}")
    user.sees(PROPOSAL)
    user.go("Evaluation")
    user.press(f"{PROPOSAL}: .*second.*")
    user.work("Run")
    assert user.metric("People") == "41" and PROPOSAL not in user.text
    assert saved.of_kind(SavedRun)[0].recipe.protocol == TEN_FOLDS
    user.go("Studies")
    user.click(STUDY)
    user.sees("Use 10 folds, for speed")
    user.work("Run the study")
    assert saved.of_kind(SavedStudy)[0].recipe.protocol == TEN_FOLDS

    user.open(f"selection?recipe={forty.to_link()}")
    assert PROPOSAL not in user.text
    user.work("Select features")
    assert saved.of_kind(SavedSelection)[0].n_subjects == 40
    user.go("Studies")
    user.click(STUDY)
    assert "Use 10 folds" not in user.text
    user.work("Run the study")
    header, *lines = (line.split(",") for line in user.download("Table (CSV)").decode().splitlines())
    assert {line[header.index("people")] for line in lines} == {"20"}
    assert saved.of_kind(SavedStudy)[0].recipe.protocol.name == "loso"
