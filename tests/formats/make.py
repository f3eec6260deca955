"""`python -m tests.formats.make` writes a small workspace in a new format. It never rewrites an old one."""

import json
import tempfile
import zipfile
from pathlib import Path

import engine
from engine.domain.access import Actor
from engine.evaluation.selection_report import select
from engine.scoring.scorer import score_recording
from engine.scoring.training import load_model
from engine.store.database import MIGRATIONS
from engine.store.location import FILE_NAME
from tests.serving import add_accounts

RECIPES = {
    "linear": engine.Recipe(
        channels=["EEG", "EMG"], context={"night_scaling": True}, calibrate=True, hmm=True
    ),
    "ensemble": engine.Recipe(classifier={"name": "ensemble", "options": {"rounds": 3}}),
    "kernel": engine.Recipe(selector={"name": "mrmr", "count": 5}, classifier={"name": "svm"}),
}

if __name__ == "__main__":
    target = Path(__file__).with_name(f"format-{len(MIGRATIONS)}.zip")
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(target, "x", zipfile.ZIP_LZMA) as archive:
        workspace = engine.Workspace(folder, actor=Actor("lab", "admin"))
        engine.add_demo(workspace, people=2, hours=0.4)
        add_accounts(workspace, lab="admin")
        expected = {"kappa": engine.evaluate(workspace, "fast").summary()["kappa"], "scored": {}}
        for name, recipe in RECIPES.items():
            engine.train(workspace, recipe, name)
            scoring = score_recording(
                workspace, *load_model(workspace, name), workspace.store.cohort.recording("demo-01")
            )
            expected["scored"][name] = scoring.probabilities.max(axis=1).round(4).tolist()
        workspace.store.scorings.correct(scoring, 3, 4)
        select(workspace, RECIPES["kernel"])
        engine.run_study(workspace, "groups")
        workspace.store.database.erase_deleted()
        for name in (FILE_NAME, "accounts.json"):
            archive.write(Path(folder, name), name)
        archive.writestr("expected.json", json.dumps(expected))
