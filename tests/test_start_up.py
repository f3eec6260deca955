"""Each command loads only the libraries that it uses, as loading them is most of a short command's time."""

import subprocess
import sys

import pytest

from engine.importing.importer import import_recordings
from engine.store.workspace import Workspace
from tests.support import ROOT, command

HEAVY = {
    *("altair", "duckdb", "lightgbm", "matplotlib", "mne", "numba", "numpy", "pandas", "pyarrow"),
    *("PyEMD", "pywt", "scipy", "sklearn", "streamlit", "yasa"),
}
STORE = {"numpy", "duckdb", "pyarrow"}
FEATURES = {"scipy", "numba", "pywt"}


def loaded_by(arguments):
    """Return the top-level packages that `python ARGUMENTS` imports."""
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *arguments], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr[-2000:]
    lines = [line for line in done.stderr.splitlines() if line.startswith("import time:")]
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A folder with the hypnogram `night.csv`, and a workspace `lab` that has imported it."""
    folder = tmp_path_factory.mktemp("start-up")
    stages = ["W"] * 10 + ["N1"] * 5 + ["N2"] * 30 + ["N3"] * 20 + ["REM"] * 15
    rows = [f"{epoch},{stage}\n" for epoch, stage in enumerate(stages, 1)]
    (folder / "night.csv").write_text("".join(["epoch,stage\n", *rows]))
    import_recordings(Workspace(folder / "lab"), [folder / "night.csv"], without_signals=True)
    return folder


def test_help_loads_no_heavy_library():
    loaded = loaded_by(["-m", "engine.cli", "--help"])
    assert "typer" in loaded
    assert not loaded & {*HEAVY, "pydantic"}


@pytest.mark.parametrize(
    ("workspace", "line", "needed"),
    [
        ("absent", "report {folder}/night.csv", {"numpy"}),
        ("absent", "inspect {folder}/night.csv", {"numpy"}),
        ("lab", "report {folder}/night.csv", STORE),
        ("lab", "user list", set()),
        ("lab", "backup {folder}/backup.zip", STORE),
        ("lab", "measures", STORE | {"pandas"}),
        ("new", "import {folder}/night.csv --without-signals", STORE | FEATURES | {"pandas"}),
    ],
)
def test_a_command_loads_only_the_libraries_that_it_needs(folder, workspace, line, needed):
    arguments = [word.format(folder=folder) for word in line.split()]
    assert loaded_by(command(folder / workspace, *arguments)[1:]) & HEAVY == needed


def test_opening_a_workspace_loads_only_the_store(folder):
    program = "import sys, engine; engine.Workspace(sys.argv[1])"
    assert loaded_by(["-c", program, str(folder / "lab")]) & HEAVY == STORE
