"""Kill a working process at random moments, and check the workspace after each kill."""

import multiprocessing
import os
import shutil
import time
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import ROOT, Bench, Row
from engine.cohort.extraction import block_key, block_specs_for, extract
from engine.domain.feature_settings import Preprocessing
from engine.domain.recipe import Recipe
from engine.evaluation.runs import evaluate, open_run
from engine.features.families import CORE, FAMILIES, resolve_families
from engine.hosting.backup import backup, restore
from engine.importing.importer import import_recordings
from engine.recordings.demo import write_demo
from engine.recordings.montage import ranked_for_staging
from engine.store.location import FILE_NAME
from engine.store.records import Recording, Scoring, new_id
from engine.store.results import SavedModel, SavedRun
from engine.store.workspace import Workspace

KILLS = 100
_FAMILIES = ["hjorth", "modwt"]
_CORRECTIONS = 12
_ALL_OR_NOTHING = ("backup", "restore", "migration")


@dataclass(frozen=True)
class Site:
    """A site is a folder with a workspace and its backup, together with the recordings' location."""

    root: Path
    source: Path
    acknowledge: Callable[[], object] = lambda: None

    @property
    def folder(self) -> Path:
        return self.root / "workspace"

    @property
    def backup(self) -> Path:
        return self.root / "backup.zip"

    def open(self) -> Workspace:
        return Workspace(self.folder)

    def copy(self) -> "Site":
        """Return a copy under a new path, so that this process's caches of the last copy do not apply."""
        return replace(self, root=shutil.copytree(self.root, self.root.with_name(new_id())))


def _first_scoring(workspace: Workspace) -> Scoring:
    return workspace.store.scorings.of("demo-01")[0]


def _correct(site: Site) -> None:
    workspace = site.open()
    for epoch in range(_CORRECTIONS):
        workspace.store.scorings.correct(_first_scoring(workspace), epoch, 4)
        site.acknowledge()


def _run(site: Site) -> None:
    for _ in range(3):
        evaluate(site.open(), Recipe())


STEPS: dict[str, Callable[[Site], object]] = {
    "import": lambda site: import_recordings(site.open(), [site.source]),
    "extraction": lambda site: extract(site.open(), _FAMILIES),
    "run": _run,
    "correction": _correct,
    "backup": lambda site: backup(site.open(), site.backup),
    "restore": lambda site: restore(site.folder, site.backup, replace=True),
    "migration": Site.open,
}


def _run_step(step: str, root: Path, source: Path, pipe: Connection) -> None:
    pipe.send("ready")
    STEPS[step](Site(root, source, lambda: pipe.send("acknowledged")))
    os._exit(0)  # A kill while Python shuts down must not be counted.


def _run_in_process(step: str, site: Site, kill_after: float | None) -> tuple[float, int, bool]:
    """Run a step in a new process, and kill that after `kill_after` seconds.

    Return the seconds worked, the number of corrections acknowledged, and whether the kill came in time.
    """
    # Each is forked from a process that has only loaded the libraries, which takes longer than most steps.
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload([__name__])
    receiver, sender = processes.Pipe(duplex=False)
    process = processes.Process(target=_run_step, args=(step, site.root, site.source, sender))
    process.start()
    sender.close()
    assert receiver.recv() == "ready"
    started = time.monotonic()
    acknowledged = 0
    process.join(kill_after)
    process.kill()
    process.join()
    seconds = time.monotonic() - started
    with receiver, suppress(EOFError):
        while receiver.recv():
            acknowledged += 1
    assert process.exitcode is not None and process.exitcode <= 0, f"the {step} failed on its own"
    return seconds, acknowledged, process.exitcode < 0


def _block_names(recording: Recording, families: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Return the names of the features in each of a night's blocks, by the block's key."""
    kinds = {channel.name: channel.kind for channel in recording.channels}
    return {
        block_key(recording, spec, Preprocessing()): tuple(
            feature.name
            for feature in FAMILIES[spec.family].features("+".join(map(kinds.__getitem__, spec.channels)))
        )
        for spec in block_specs_for(resolve_families(families), ranked_for_staging(recording.channels))
    }


def _blocks(workspace: Workspace) -> dict[str, bytes]:
    wanted: dict[str, tuple[str, ...]] = {}
    for recording in workspace.store.cohort.recordings().values():
        wanted |= _block_names(recording, [*CORE, *_FAMILIES])
    missing = workspace.store.features.missing(list(wanted))
    found = workspace.store.features.read({key: names for key, names in wanted.items() if key not in missing})
    return {key: values.tobytes() for key, values in found.items()}


def _contents(workspace: Workspace) -> dict[str, Any]:
    """Return all that users made, in a form that can be compared."""
    store = workspace.store
    saved = store.saved
    return {
        "nights": store.cohort.recordings(),
        "people": store.cohort.people(),
        "stages": {name: scoring.stages.tolist() for name, scoring in store.scorings.all().items()},
        "corrections": {name: store.scorings.corrections(name) for name in store.scorings.all()},
        "blocks": _blocks(workspace),
        "results": sorted(head.id for head in saved.all()),
        "runs": {
            head.id: open_run(workspace, head.id).confusion.tolist() for head in saved.of_kind(SavedRun)
        },
        "models": {head.id: saved.model_file(head) for head in saved.of_kind(SavedModel)},
    }


def _check_partial_work(workspace: Workspace, undisturbed: dict[str, Any], acknowledged: int) -> None:
    """Check that all that is stored equals an undisturbed process's, and that no night is half stored."""
    store = workspace.store
    blocks = _blocks(workspace)
    assert blocks.items() <= undisturbed["blocks"].items()
    for name, recording in store.cohort.recordings().items():
        assert recording == undisturbed["nights"][name]
        assert len(store.cohort.flags(name)) == len(recording.channels)
        assert recording.reference in store.scorings.all()
        assert _block_names(recording, CORE).keys() <= blocks.keys()
        assert len({key in blocks for key in _block_names(recording, _FAMILIES)}) == 1
    for head in store.saved.of_kind(SavedRun):
        assert open_run(workspace, head.id).confusion.tolist() in undisturbed["runs"].values()
    corrected = [scoring for scoring in store.scorings.all().values() if scoring.head.kind == "corrected"]
    assert corrected or not acknowledged
    for scoring in corrected:
        expected = _first_scoring(workspace).stages.copy()
        corrections = store.scorings.corrections(scoring.head.id)
        expected[[epoch for epoch, *_ in corrections]] = 4
        assert len(corrections) >= acknowledged and (scoring.stages == expected).all()


def _check_killed(step: str, site: Site, undisturbed: dict[str, Any], acknowledged: int) -> None:
    if step not in _ALL_OR_NOTHING:
        _check_partial_work(site.open(), undisturbed, acknowledged)
        return
    # Between moving the old store aside and the new one in, there is only the former.
    stores = [*site.folder.glob(FILE_NAME), *site.folder.glob(f"replaced-*/{FILE_NAME}")]
    assert stores and all(_contents(Workspace(store.parent)) == undisturbed for store in stores)
    if step == "backup" and site.backup.exists():
        _check_backup(site, undisturbed)


def _check_finished(step: str, site: Site, undisturbed: dict[str, Any]) -> None:
    workspace = site.open()
    if step == "backup":
        _check_backup(site, undisturbed)
    elif step in _ALL_OR_NOTHING:
        assert _contents(workspace) == undisturbed
    else:
        _check_partial_work(workspace, undisturbed, _CORRECTIONS if step == "correction" else 0)
        assert workspace.store.features.missing(list(undisturbed["blocks"])) == set()
    assert workspace.store.cohort.recordings() == undisturbed["nights"]
    workspace.store.database.sweep()
    assert not [*site.root.rglob(".*/work"), *site.root.rglob(".*.duckdb")], "a hidden copy is left"


def _check_backup(site: Site, undisturbed: dict[str, Any]) -> None:
    restore(restored := site.root / new_id(), site.backup)
    assert _contents(Workspace(restored)) == undisturbed


def _rehearsals(source: Path, scratch: Path) -> Iterator[tuple[str, tuple[Site, dict[str, Any], float]]]:
    """Yield each step with the site before it, the contents after it, and its seconds when undisturbed."""
    before = Site(scratch / new_id(), source)
    before.open()
    for step in STEPS:
        if step == "migration":
            before = Site(scratch / new_id(), source)
            with zipfile.ZipFile(ROOT / "tests/formats/format-1.zip") as archive:
                archive.extractall(before.folder)
        after = before.copy()
        seconds = _run_in_process(step, after, None)[0]
        yield step, (before, _contents(after.open()), seconds)
        before = after


def soak(source: Path, scratch: Path, kills: int, seed: int = 0) -> Counter[str]:
    """Kill steps on the demo recordings in `source`, and return how many kills landed inside each step."""
    random = np.random.default_rng(seed)
    rehearsed = dict(islice(_rehearsals(source, scratch), kills))
    landed: Counter[str] = Counter()
    while landed.total() < kills:
        step = min(rehearsed, key=landed.__getitem__)
        before, undisturbed, seconds = rehearsed[step]
        site = before.copy()
        _, acknowledged, in_time = _run_in_process(step, site, random.uniform(0, seconds))
        if in_time:
            landed[step] += 1
            _check_killed(step, site, undisturbed, acknowledged)
            STEPS[step](site)
            _check_finished(step, site, undisturbed)
        shutil.rmtree(site.root)
    return landed


def run(bench: Bench) -> list[Row]:
    write_demo(bench.scratch / "source", people=3, hours=1)
    landed = soak(bench.scratch / "source", bench.scratch, KILLS)
    return [
        {"Killed during": step, "Kills, each followed by a whole store": count}
        for step, count in landed.items()
    ]
