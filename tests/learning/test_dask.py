import shutil
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import pytest

import engine
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import load_table
from engine.support.parallel import cluster
from tests.support import ROOT, cli_inside, cli_json, free_port

RECIPE = engine.Recipe(
    families=["modwt", "regularity"], selector={"name": "mrmr", "count": 8}, classifier={"name": "svm"}
)


@pytest.fixture
def dask(tmp_path):
    """A scheduler's address, and three worker processes."""
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", str(tmp_path)]
    with ExitStack() as stack:
        processes = []
        for arguments in (["scheduler", "--port", str(port)], worker, worker, worker):
            processes.append(
                stack.enter_context(
                    subprocess.Popen([sys.executable, "-m", "dask", *arguments, *quiet], cwd=ROOT)
                )
            )
            stack.callback(processes[-1].kill)
        from distributed import Client

        with Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(3, timeout=90)
        yield address, processes[1:]


def test_workers_give_the_local_results_also_when_some_are_killed(short_demo_folder, empty, dask, tmp_path):
    address, workers = dask
    demo = engine.Workspace(shutil.copytree(short_demo_folder, tmp_path / "demo"))
    engine.import_recordings(empty, [short_demo_folder / "demo"])
    local = engine.evaluate(empty, RECIPE)

    def kill_one(share, message):
        for worker, moment in zip(workers, ["Computed features of night 1", "Tested fold 1"], strict=False):
            if message.startswith(moment):
                worker.kill()

    with cluster(address):
        remote = engine.evaluate(demo, RECIPE, progress=kill_one)
    assert workers[0].wait(10) < 0 and workers[1].wait(10) < 0
    tables = [load_table(workspace, RECIPE, resolve_inputs(workspace, RECIPE)) for workspace in (empty, demo)]
    for here, there in zip(tables[0].nights, tables[1].nights, strict=True):
        np.testing.assert_array_equal(here.values, there.values)
    for here, there in zip(local.predictions, remote.predictions, strict=True):
        np.testing.assert_array_equal(here.probabilities, there.probabilities)
    assert cli_json(demo.folder, "extract", "--families", "hjorth", "--scheduler", address)["computed"] == 36


def test_a_scheduler_that_does_not_answer_is_named(demo, monkeypatch):
    monkeypatch.setattr("engine.support.parallel._CONNECT_SECONDS", 0.5)
    address = f"tcp://127.0.0.1:{free_port()}"
    refused = cli_inside(demo.folder, "extract", "--scheduler", address, succeeds=False)
    assert f"{address}: no Dask scheduler answers" in refused.stderr
