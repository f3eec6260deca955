import gc
import os
import shutil

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

import engine
from tests.support import SHARED, require

settings.register_profile(
    "quick",
    derandomize=True,
    max_examples=60,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")
os.environ.pop("SOMNOSCOPE_DEBUG", None)
gc.set_threshold(50_000)  # Each full collection walks all that the libraries have loaded.


@pytest.fixture(scope="session")
def shared():
    require(SHARED.is_dir(), "the real recordings in ../shared/data are absent")
    return SHARED


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Return a function that builds a named workspace once, for all test processes to copy from."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def get(name, build):
        with FileLock(base / f"{name}.lock"):
            if not (base / f"{name}.done").exists():
                build(engine.Workspace(base / name))
                (base / f"{name}.done").touch()
        return base / name

    return get


@pytest.fixture(scope="session")
def demo_folder(built_once):
    return built_once("demo", lambda workspace: engine.add_demo(workspace, people=4, hours=1.5))


@pytest.fixture(scope="session")
def short_demo_folder(built_once):
    return built_once("short-demo", lambda workspace: engine.add_demo(workspace, people=4, hours=0.4))


@pytest.fixture(scope="module")
def short_demo(short_demo_folder, tmp_path_factory):
    """Return a demo with a quarter of the epochs. A module's tests share it, so they must edit nothing."""
    return engine.Workspace(shutil.copytree(short_demo_folder, tmp_path_factory.mktemp("short") / "demo"))


@pytest.fixture(scope="session")
def real_folder(built_once, shared):
    def build(workspace):
        engine.import_recordings(workspace, [shared / "sleep-edf-5s"], epoch_seconds=5)

    return built_once("real", build)


@pytest.fixture
def empty(built_once, tmp_path):
    return engine.Workspace(
        shutil.copytree(built_once("empty", lambda workspace: None), tmp_path / "workspace")
    )


@pytest.fixture
def demo(demo_folder, tmp_path):
    return engine.Workspace(shutil.copytree(demo_folder, tmp_path / "demo-workspace"))


@pytest.fixture
def real(real_folder, tmp_path):
    return engine.Workspace(shutil.copytree(real_folder, tmp_path / "real-workspace"))


@pytest.fixture
def lab(tmp_path):
    """Return a folder for a test's recordings."""
    (tmp_path / "lab").mkdir(exist_ok=True)
    return tmp_path / "lab"


@pytest.fixture(scope="session")
def sleep_edf(built_once, shared):
    """Return a workspace with all of Sleep-EDF's hypnograms. Tests share it, and must not change it."""

    def build(workspace):
        engine.import_recordings(workspace, [shared / "sleep-edf-hypnograms"], without_signals=True)

    return engine.Workspace(built_once("sleep-edf", build))


@pytest.fixture(scope="session")
def dod(built_once, shared):
    """Return a workspace with DOD-H's five scorers. Tests share it, and must not change it."""

    def build(workspace):
        engine.import_recordings(
            workspace, [shared / "dod-h-scorers"], without_signals=True, stage_codes="dod"
        )

    return engine.Workspace(built_once("dod", build))
