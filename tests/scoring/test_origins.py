"""Only labels that a person gave or reviewed count as ground truth."""

import edfio
import numpy as np
import pandas as pd
import pytest

import engine
from engine import InputError, Recipe, import_recordings
from engine.domain.stages import Origin, stage_names
from engine.importing import editing, uploads
from engine.recordings.hypnograms import read_hypnograms
from engine.scoring import exports, output
from engine.scoring.scorer import score_recording
from engine.scoring.training import load_model
from tests.making import some_stages, write_cohort, write_stages
from tests.support import cli_inside, labels_of, sql

WRITERS = {"csv": exports.hypnogram_csv, "edf": exports.hypnogram_edf}


@pytest.fixture
def trained(empty, lab):
    """P04 has no hypnogram."""
    write_cohort(lab, ["P01", "P02", "P03", "P04"])
    (lab / "P04.txt").unlink()
    import_recordings(empty, [lab])
    engine.train(empty, Recipe(), "m")
    return empty


@pytest.fixture
def automatic(trained):
    return score_recording(trained, *load_model(trained, "m"), trained.store.cohort.recording("P04"))


def write_output(workspace, lab, name, out, force=False):
    output.write_scored(workspace, engine.score_file(workspace, lab / f"{name}.edf", "m"), out, force=force)
    return out


def test_score_replaces_its_own_output_and_anything_else_only_by_force(trained, lab):
    scorers_file = write_stages(lab / "P01.csv", some_stages(40))
    before = scorers_file.read_bytes()
    command = (trained.folder, "score", lab / "P01.edf", "--model", "m", "--out")
    assert "--force" in cli_inside(*command, scorers_file, succeeds=False).stderr
    assert scorers_file.read_bytes() == before
    cli_inside(*command, scorers_file, "--force")
    assert scorers_file.read_text().startswith("epoch,onset,duration,stage,p_W")
    assert "never overwritten" in cli_inside(*command, lab / "P02.edf", "--force", succeeds=False).stderr
    for name in ("out.csv", "out.edf"):
        first = write_output(trained, lab, "P01", lab / name).read_bytes()
        assert write_output(trained, lab, "P02", lab / name).read_bytes() != first


def test_an_output_that_a_person_edited_is_no_longer_ours_to_replace(trained, lab):
    table = pd.read_csv(write_output(trained, lab, "P04", lab / "P04.csv"))
    restaged = table.copy()
    restaged.loc[5, "stage"] = "W" if table["stage"][5] != "W" else "N1"
    for edited in (table.assign(mine="N2"), table.assign(note="check this"), restaged):
        edited.to_csv(lab / "P04.csv", index=False)
        with pytest.raises(InputError, match="--force"):
            write_output(trained, lab, "P04", lab / "P04.csv")
    assert np.flatnonzero(read_hypnograms(lab / "P04.csv")[0].origins == Origin.REVIEWED).tolist() == [5]

    path = write_output(trained, lab, "P04", lab / "P04-Hypnogram.edf")
    path.write_bytes(path.read_bytes().replace(b"stage 2", b"stage 3", 1))
    with pytest.raises(InputError, match="--force"):
        write_output(trained, lab, "P04", path)
    assert "edited elsewhere" in read_hypnograms(path)[0].warnings[0]


@pytest.mark.parametrize("by_upload", [False, True])
@pytest.mark.parametrize("name", ["P04.csv", "P04-Hypnogram.edf"])
def test_our_own_output_is_never_learned_from(trained, lab, name, by_upload):
    path = write_output(trained, lab, "P04", lab / name)
    source = uploads.save_uploads(trained, [(name, path.read_bytes())]) if by_upload else lab
    assert "scored by a model" in " ".join(import_recordings(trained, [source]).warnings)
    assert labels_of(trained, "P04") == [-1] * 40
    assert len(trained.store.scorings.of("P04")) == 1
    assert list(engine.evaluate(trained, Recipe()).by_person) == ["P01", "P02", "P03"]
    write_stages(lab / "P04_zoe.txt", some_stages(40, 3))
    import_recordings(trained, [lab])
    assert labels_of(trained, "P04") == some_stages(40, 3).tolist()


def test_an_output_forced_over_a_scorers_file_does_not_replace_the_scoring(empty, lab):
    write_cohort(lab)
    (lab / "P01.txt").rename(lab / "P01.csv")
    import_recordings(empty, [lab])
    engine.train(empty, Recipe(), "m")
    write_output(empty, lab, "P01", lab / "P01.csv", force=True)
    import_recordings(empty, [lab])
    assert import_recordings(empty, [lab]).imported == []
    assert labels_of(empty, "P01") == some_stages(40).tolist()
    assert [scoring.has_truth for scoring in empty.store.scorings.of("P01")] == [True, False]


def test_confirming_one_epoch_makes_one_epoch_a_persons(trained, automatic):
    scorings = trained.store.scorings
    with pytest.raises(InputError, match="only a model"):
        editing.set_reference(trained, "P04", automatic.head.id)
    reviewed = scorings.correct(automatic, 7, int(automatic.stages[7]))
    editing.set_reference(trained, "P04", reviewed)
    summary = engine.evaluate(trained, Recipe()).summary()
    assert [row["n_epochs"] for row in summary["per_subject"]] == [40, 40, 40, 1]
    assert "P04 was reviewed from a model" in summary["notes"][0]
    assert "other 39" in summary["notes"][0]
    assert engine.train(trained, Recipe(), "second")["n_epochs"] == 121
    scorings.undo(scorings.all()[reviewed].head)
    assert labels_of(trained, "P04") == [-1] * 40
    assert "no person scored or reviewed" in engine.evaluate(trained, Recipe()).summary()["notes"][0]


@pytest.mark.parametrize("suffix", WRITERS)
def test_origins_survive_export_and_import_in_another_lab(trained, automatic, lab, tmp_path, suffix):
    scorings = trained.store.scorings
    other = engine.Workspace(tmp_path / "other")
    scorings.correct(automatic, 2, int(automatic.stages[2]))
    reviewed = scorings.with_probabilities(scorings.correct(automatic, 9, (automatic.stages[9] + 1) % 5))
    path = lab / f"P04-reviewed.{suffix}"
    for workspace, scoring in ((other, reviewed), (engine.Workspace(tmp_path / "third"), None)):
        scoring = scoring or other.store.scorings.of("P04")[0]  # without probabilities by now
        path.write_bytes(WRITERS[suffix](scoring, trained.store.cohort.recording("P04")))
        import_recordings(workspace, [lab / "P04.edf"])
        (reimported,) = workspace.store.scorings.of("P04")
        assert (reimported.stages.tolist(), reimported.origins.tolist()) == (
            reviewed.stages.tolist(),
            reviewed.origins.tolist(),
        )
        assert sql(workspace, "SELECT epoch, origin FROM epochs WHERE stage IS NOT NULL ORDER BY 1") == [
            (2, "reviewed"),
            (9, "reviewed"),
        ]


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_scorers_labels_stay_a_scorers_through_corrections_and_export(trained, tmp_path, suffix):
    scorings = trained.store.scorings
    corrected = scorings.with_probabilities(scorings.correct(scorings.of("P01")[0], 0, 3))
    (tmp_path / f"a.{suffix}").write_bytes(WRITERS[suffix](corrected, trained.store.cohort.recording("P01")))
    assert not corrected.origins.any()
    assert read_hypnograms(tmp_path / f"a.{suffix}")[0].origins is None


def test_unmarked_edf_that_this_workspace_exported_is_a_models(trained, automatic, lab):
    annotations = [
        edfio.EdfAnnotation(30 * epoch, 30, f"Sleep stage {name}")
        for epoch, name in enumerate(stage_names(automatic.stages))
    ]
    edfio.Edf([], annotations=annotations).write(lab / "P04-auto.edf")
    trained.store.database.log_export("P04-auto.edf")
    import_recordings(trained, [lab])
    assert labels_of(trained, "P04") == [-1] * 40


def test_a_user_can_say_that_a_file_is_a_models_and_take_it_back(trained, lab):
    scorings = trained.store.scorings
    (imported,) = scorings.of("P01")
    corrected = scorings.correct(imported, 4, 3)
    editing.set_reference(trained, "P01", corrected)
    editing.set_scoring_origin(trained, "P01", imported.head.id, Origin.MODEL)
    import_recordings(trained, [lab])
    assert np.flatnonzero(np.array(labels_of(trained, "P01")) >= 0).tolist() == [4]
    scorings.undo(scorings.all()[corrected].head)
    assert labels_of(trained, "P01") == [-1] * 40
    editing.set_scoring_origin(trained, "P01", imported.head.id, Origin.SCORER)
    assert labels_of(trained, "P01") == some_stages(40).tolist()
