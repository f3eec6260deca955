"""Plan hypnograms that come without a recording, as scorings of stored nights or as new nights."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.importing.plan import PlannedNight
from engine.recordings.errors import UnknownCodesError
from engine.recordings.hypnograms import read_hypnograms
from engine.recordings.layouts import match_length
from engine.recordings.naming import is_known_layout, is_scorer_folder, person_of, recording_id_of_hypnogram
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError

# Two scorers of a night agree at about 0.7, and two different nights at about 0.1.
_SAME_NIGHT_KAPPA = 0.4
_SAME_NIGHT_LENGTH_RATIO = 0.95


def _read_labels(path: Path, stage_codes: str | None) -> Array:
    """Return a file's (epochs,) stages, its raw codes if they are unknown, or nothing if it is unreadable."""
    try:
        return read_hypnograms(path, stage_codes=stage_codes)[0].stages
    except UnknownCodesError as error:
        return np.array(error.labels)
    except (InputError, OSError):
        return np.empty(0)


def _are_same_night(first: Array, second: Array) -> bool:
    """Return whether two (epochs,) hypnograms are as alike in length and stages as two scorers' are."""
    count = min(len(first), len(second))
    if not count or count < _SAME_NIGHT_LENGTH_RATIO * max(len(first), len(second)):
        return False
    first = first[:count].astype(str)
    second = second[:count].astype(str)
    chance = sum(np.mean(first == label) * np.mean(second == label) for label in np.unique(first))
    return bool(np.mean(first == second) - chance > _SAME_NIGHT_KAPPA * (1 - chance))


def for_stored_nights(
    workspace: Workspace, paths: Sequence[Path], stage_codes: str | None
) -> tuple[list[PlannedNight], list[Path]]:
    """Return the stored nights that gain hypnograms, and the hypnograms that belong to none."""
    if not paths:
        return [], []
    finder = _StoredNightFinder(workspace, stage_codes)
    by_recording = defaultdict(list)
    unpaired = []
    for path in paths:
        if recording_id := finder.find(path):
            by_recording[recording_id].append(path)
        else:
            unpaired.append(path)
    planned_nights = []
    for recording_id, hypnograms in by_recording.items():
        planned_nights.append(PlannedNight.for_stored(finder.recordings[recording_id], hypnograms))
    return planned_nights, unpaired


class _StoredNightFinder:
    """Find the stored night that a hypnogram file belongs to."""

    def __init__(self, workspace: Workspace, stage_codes: str | None) -> None:
        self._workspace = workspace
        self._stage_codes = stage_codes
        self.recordings = workspace.store.cohort.recordings()
        self._replaced = {recording.replaces for recording in self.recordings.values()}
        self._by_file: dict[str, str] = {}
        self._by_name: dict[str, set[str]] = defaultdict(set)
        """These are the nights without signals, by their own names and those their hypnograms suggest."""
        for recording in self.recordings.values():
            if not recording.has_signals and recording.id not in self._replaced:
                self._by_name[recording.id.casefold()].add(recording.id)
        for scoring in workspace.store.scorings.all().values():
            head = scoring.head
            if head.file and head.recording not in self._replaced:
                self._by_file[head.file] = head.recording
            if head.file_name and not self.recordings[head.recording].content_hash:
                name = recording_id_of_hypnogram(Path(head.file or head.file_name))
                self._by_name[name.casefold()].add(head.recording)

    def find(self, path: Path) -> str | None:
        """Return the id of the night that has this file already, or else of the one that matches it."""
        recording_id = self._by_file.get(self._workspace.stored_path(path))
        return recording_id or self._find_with_signals(path) or self._find_without_signals(path)

    def _find_with_signals(self, path: Path) -> str | None:
        """Apply the rule that pairs files in a folder to the stored nights. A tie gives None."""
        ranks = {}
        for recording in self.recordings.values():
            if not recording.path:
                continue
            source = self._workspace.real_path(recording.path)
            length = max(match_length(path, source), match_length(path, Path(f"{recording.id}.edf")))
            if length:
                is_same_folder = source.parent == path.resolve().parent
                ranks[recording.id] = (is_same_folder, length, recording.id not in self._replaced)
        best_rank = max(ranks.values(), default=None)
        best = [recording_id for recording_id, rank in ranks.items() if rank == best_rank]
        return best[0] if len(best) == 1 else None

    def _find_without_signals(self, path: Path) -> str | None:
        namesakes = sorted(self._by_name.get(recording_id_of_hypnogram(path).casefold(), ()))
        for recording_id in namesakes:
            if self._is_scoring_of(path, self.recordings[recording_id], is_only_namesake=len(namesakes) == 1):
                return recording_id
        return None

    def _is_scoring_of(self, path: Path, recording: Recording, *, is_only_namesake: bool) -> bool:
        """Decide by folder, or else by stages, as a namesake elsewhere may be another person's night."""
        scorings = self._workspace.store.scorings.of(recording.id)
        folders = set()
        codes = self._stage_codes
        for scoring in scorings:
            codes = codes or scoring.head.stage_codes
            if scoring.head.file:
                folders.add(self._workspace.real_path(scoring.head.file).parent)
        if path.resolve().parent in folders or (is_only_namesake and is_scorer_folder(path.parent)):
            return True
        labels = _read_labels(path, codes or None)
        if labels.dtype.kind == "U":  # The user has yet to say what its codes mean.
            return is_only_namesake and len(labels) == recording.grid.count
        return any(_are_same_night(labels, scoring.stages) for scoring in scorings)


def as_new_nights(paths: Sequence[Path], stage_codes: str | None) -> list[PlannedNight]:
    """Plan nights without signals. Namesakes are one night if scorers' folders or their stages say so."""
    by_name: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        by_name[recording_id_of_hypnogram(path)].append(path)
    planned_nights = []
    for name, namesakes in by_name.items():
        groups = _split_namesakes(namesakes, stage_codes)
        for group in groups:
            as_recording = group[0].with_name(f"{name}.edf")
            planned = PlannedNight(id=name, person=person_of(as_recording), hypnograms=sorted(group))
            if is_known_layout(as_recording):
                planned.person_source = "layout"
            if len(groups) > 1:
                _name_after_folder(planned, group[0].parent.name)
            planned_nights.append(planned)
    return planned_nights


def _name_after_folder(planned: PlannedNight, folder: str) -> None:
    """Prefix a night's id with its folder. For a name such as "night1", the folder is also its person."""
    name = planned.id
    planned.id = f"{folder}-{name}"
    if re.fullmatch(r"(night|visit|ses|session)[-_ ]?\d{1,2}", name, re.I):
        planned.person = folder
    elif planned.person == name:
        planned.person = planned.id
    planned.notes.append(
        Notice(
            Code.IDENTITY, f"Another night's hypnogram is also called {name}, so this one is {planned.id}."
        )
    )


def _split_namesakes(paths: list[Path], stage_codes: str | None) -> list[list[Path]]:
    """Group hypnograms that have the same name into nights, by their folders and then by their stages."""
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    for path in paths:
        folder = path.parent.parent if is_scorer_folder(path.parent) else path.parent
        by_folder[folder].append(path)
    if len(by_folder) == 1:
        return [paths]
    groups: list[tuple[Array, list[Path]]] = []
    for in_folder in by_folder.values():
        labels = _read_labels(in_folder[0], stage_codes)
        for group_labels, members in groups:
            if _are_same_night(group_labels, labels):
                members.extend(in_folder)
                break
        else:
            groups.append((labels, in_folder))
    return [members for _, members in groups]
