"""The commands, flags, keys and names that programs may rely on."""

import inspect
import json
import os

import pandas as pd
import pytest

import engine
from tests.support import cli, cli_here, cli_inside, cli_json


def test_help_lists_the_commands(tmp_path):
    assert "evaluate" in cli_inside(tmp_path, "--help").stdout


def test_import_and_evaluate_the_real_cohort(shared, tmp_path):
    importing = (tmp_path, "import", shared / "sleep-edf-5s", "--epoch-seconds", 5)
    first = cli_json(*importing)
    assert (first["n_subjects"], first["n_recordings"], first["warnings"]) == (15, 29, [])
    assert cli_here(*importing)["computed"] == 0
    result = cli_json(tmp_path, "evaluate", "--recipe", "fast", "--predictions", tmp_path / "p.csv")
    assert result["kappa"] >= 0.76 and (result["n_epochs"], len(result["per_subject"])) == (30_943, 15)
    assert result.keys() >= {"accuracy", "macro_f1", "n_subjects"}
    table = pd.read_csv(tmp_path / "p.csv")
    assert list(table.columns) == ["recording", "epoch", "scored", "predicted"]
    assert table.iloc[0, :2].tolist() == ["SC4001E0", 0]
    counts = pd.crosstab(table["scored"], table["predicted"]).loc[result["stages"], result["stages"]]
    assert counts.to_numpy().tolist() == result["confusion"]


def test_inspect_stores_nothing(demo, tmp_path):
    channel = cli_json(tmp_path / "unused", "inspect", demo.demo / "demo-01-PSG.edf")["channels"][3]
    assert [channel[key] for key in ("label", "name", "kind", "rate_hz")] == ["C3-A2", "C3-M2", "EEG", 100]
    assert 10 < channel["std_uv"] < 60
    (tmp_path / "h.txt").write_text("0\n5\n9\n")
    found = cli_json(tmp_path / "unused", "inspect", tmp_path / "h.txt", "--stage-codes", "0=W,5=REM,9=?")
    assert (found["epoch_seconds"], found["stages"]) == (30, ["W", "REM", "?"])
    assert not (tmp_path / "unused").exists()


def test_train_score_and_report(demo, tmp_path):
    (tmp_path / "recipe.json").write_text(cli_inside(demo.folder, "recipe", "fast").stdout)
    cli(demo.folder, "train", "--recipe", tmp_path / "recipe.json", "--name", "m")
    cli_inside(demo.folder, "model", "export", "m", tmp_path / "m.model")
    cli(tmp_path / "other", "model", "import", tmp_path / "m.model")
    night = demo.demo / "demo-01-PSG.edf"
    scored = cli(tmp_path / "other", "score", night, "--model", "m", "--out", tmp_path / "out.csv", "--json")
    assert "training set" in scored.stderr
    assert (
        (tmp_path / "out.csv")
        .read_text()
        .startswith("epoch,onset,duration,stage,p_W,p_N1,p_N2,p_N3,p_REM\n0,0,30,")
    )
    cli_inside(tmp_path / "other", "score", night, "--model", "m", "--out", tmp_path / "out.edf")
    report = cli_json(demo.folder, "report", tmp_path / "out.edf")
    assert report == json.loads(scored.stdout)["report"]
    assert report.keys() >= {
        "trt_min",
        "tst_min",
        "sol_min",
        "waso_min",
        "rem_latency_min",
        "sleep_efficiency_pct",
    }
    assert (
        "never overwritten"
        in cli_inside(demo.folder, "score", night, "--model", "m", "--out", night, succeeds=False).stderr
    )


def test_a_printed_recipe_reads_back_whatever_the_terminals_encoding(tmp_path):
    encoding = "cp1251"
    recipe = engine.load_recipe("fast").changed(name="Лаборатория, 75 µV")
    (tmp_path / "own.json").write_text(recipe.to_json(), encoding="utf-8")
    terminal = {"env": os.environ | {"PYTHONIOENCODING": encoding}, "encoding": encoding}
    printed = cli(tmp_path, "recipe", tmp_path / "own.json", **terminal).stdout
    (tmp_path / "printed.json").write_text(printed, encoding=encoding)
    assert printed.isascii() and engine.load_recipe(tmp_path / "printed.json") == recipe


def test_a_study(demo):
    assert cli_json(demo.folder, "study", "stage-pairs", "--pair", "W vs N3")["table"][0]["pair"] == "W vs N3"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["import", "missing.edf"], "missing.edf: there is no such file"),
        (["evaluate", "--recipe", "quick"], "quick: there is no recipe"),
        (["evaluate"], "Import recordings"),
        (["report", "README.md"], "README.md: "),
        (["restore", "missing.zip"], "missing.zip: "),
    ],
)
def test_bad_input_gets_a_message_and_a_failing_exit(tmp_path, arguments, words):
    assert words in cli_inside(tmp_path, *arguments, succeeds=False).stderr


def test_without_an_account_the_dashboard_is_not_opened_to_other_machines(tmp_path):
    refused = cli(tmp_path, "serve", "--host", "0.0.0.0", succeeds=False, timeout=120)
    assert "somnoscope user add" in refused.stderr


def test_the_public_python_names_keep_their_arguments():
    promised = {
        "Workspace": "folder",
        "add_demo": "workspace people hours progress",
        "agreement": "workspace where cohort",
        "compare": "workspace measure by where cohort",
        "measures": "workspace where cohort",
        "evaluate": "workspace recipe progress",
        "extract": "workspace families progress",
        "import_recordings": "workspace paths epoch_seconds stage_codes subjects trim_wake unit "
        "cohort attributes without_signals columns channels people_by progress",
        "export": "workspace folder format cohort force progress",
        "load_recipe": "name_or_file",
        "open_run": "workspace run_id",
        "run_study": "workspace name recipe options progress",
        "score_file": "workspace path model epoch_seconds unit channels",
        "train": "workspace recipe name progress",
    }
    assert set(engine.__all__) == {*promised, "InputError", "Recipe"}
    for name, arguments in promised.items():
        present = [
            parameter
            for parameter in inspect.signature(getattr(engine, name)).parameters
            if parameter in arguments.split()
        ]
        assert present == arguments.split()
