"""Hypnograms that come without a recording: for a night that is stored, or as nights of their own."""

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
_SAME_NIGHT_LENGTH = 0.95


def _labels(path: Path, stage_codes: str | None) -> Array:
    """(epochs,) stages, or while the codes are unknown, the codes themselves."""
    try:
        return read_hypnograms(path, stage_codes=stage_codes)[0].stages
    except UnknownCodesError as error:
        return np.array(error.labels)
    except (InputError, OSError):
        return np.empty(0)


def _score_one_night(first: Array, second: Array) -> bool:
    """Whether two (epochs,) hypnograms are as long, and as alike, as two scorings of a night."""
    count = min(len(first), len(second))
    if not count or count < _SAME_NIGHT_LENGTH * max(len(first), len(second)):
        return False
    first, second = first[:count].astype(str), second[:count].astype(str)
    chance = sum(np.mean(first == label) * np.mean(second == label) for label in np.unique(first))
    return bool(np.mean(first == second) - chance > _SAME_NIGHT_KAPPA * (1 - chance))


def for_stored_nights(
    workspace: Workspace, paths: Sequence[Path], stage_codes: str | None
) -> tuple[list[PlannedNight], list[Path]]:
    """The stored nights that gain hypnograms, and the hypnograms that belong to none."""
    if not paths:
        return [], []
    finder, gained, unpaired = _Finder(workspace, stage_codes), defaultdict(list), []
    for path in paths:
        if name := finder.night_of(path):
            gained[name].append(path)
        else:
            unpaired.append(path)
    nights = [
        PlannedNight(id=name, person=finder.nights[name].person, known=name, hypnograms=hypnograms)
        for name, hypnograms in gained.items()
    ]
    return nights, unpaired


class _Finder:
    def __init__(self, workspace: Workspace, stage_codes: str | None) -> None:
        self._workspace, self._stage_codes = workspace, stage_codes
        self.nights = workspace.store.cohort.recordings()
        self._replaced = {night.replaces for night in self.nights.values()}
        self._by_file: dict[str, str] = {}
        self._by_name: dict[str, set[str]] = defaultdict(set)
        for night in self.nights.values():
            if not night.has_signals and night.id not in self._replaced:
                self._by_name[night.id.casefold()].add(night.id)
        for scoring in workspace.store.scorings.all().values():
            head = scoring.head
            if head.file and head.recording not in self._replaced:
                self._by_file[head.file] = head.recording
            if head.file_name and not self.nights[head.recording].content_hash:
                self._by_name[recording_id_of_hypnogram(Path(head.file or head.file_name)).casefold()].add(
                    head.recording
                )

    def night_of(self, path: Path) -> str | None:
        return (
            self._by_file.get(self._workspace.stored_path(path)) or self._recorded(path) or self._bare(path)
        )

    def _recorded(self, path: Path) -> str | None:
        """By the rule that pairs files in a folder, applied to stored nights' names and files."""
        ranks = {}
        for night in self.nights.values():
            if night.path:
                source = self._workspace.real_path(night.path)
                length = max(match_length(path, source), match_length(path, Path(f"{night.id}.edf")))
                if length:
                    ranks[night.id] = (
                        source.parent == path.resolve().parent,
                        length,
                        night.id not in self._replaced,
                    )
        best = [name for name, rank in ranks.items() if rank == max(ranks.values())]
        return best[0] if len(best) == 1 else None

    def _bare(self, path: Path) -> str | None:
        names = sorted(self._by_name.get(recording_id_of_hypnogram(path).casefold(), ()))
        for name in names:
            if self._is_a_scoring_of(path, self.nights[name], is_only_namesake=len(names) == 1):
                return name
        return None

    def _is_a_scoring_of(self, path: Path, night: Recording, *, is_only_namesake: bool) -> bool:
        """A namesake in another folder may be another person's night, so its stages must tell."""
        scorings = self._workspace.store.scorings.of(night.id)
        folders = {self._workspace.real_path(s.head.file).parent for s in scorings if s.head.file}
        if path.resolve().parent in folders or (is_only_namesake and is_scorer_folder(path.parent)):
            return True
        codes = self._stage_codes or next(filter(None, (s.head.stage_codes for s in scorings)), None)
        labels = _labels(path, codes)
        if labels.dtype.kind == "U":  # its codes are yet to be asked for
            return is_only_namesake and len(labels) == night.grid.count
        return any(_score_one_night(labels, scoring.stages) for scoring in scorings)


def as_new_nights(paths: Sequence[Path], stage_codes: str | None) -> list[PlannedNight]:
    """Namesakes in several folders are one night if the folders are scorers', or if their stages say so."""
    by_name: dict[str, list[Path]] = defaultdict(list)
    for path in paths:
        by_name[recording_id_of_hypnogram(path)].append(path)
    nights = []
    for name, namesakes in by_name.items():
        groups = _split_namesakes(namesakes, stage_codes)
        for group in groups:
            as_recording = group[0].with_name(f"{name}.edf")
            night = PlannedNight(id=name, person=person_of(as_recording), hypnograms=sorted(group))
            if is_known_layout(as_recording):
                night.person_source = "layout"
            if len(groups) > 1:
                _name_after_folder(night, group[0].parent.name)
            nights.append(night)
    return nights


def _name_after_folder(night: PlannedNight, folder: str) -> None:
    name, night.id = night.id, f"{folder}-{night.id}"
    if re.fullmatch(r"(night|visit|ses|session)[-_ ]?\d{1,2}", name, re.I):
        night.person = folder
    elif night.person == name:
        night.person = night.id
    night.notes.append(
        Notice(Code.IDENTITY, f"Another night's hypnogram is also called {name}, so this one is {night.id}.")
    )


def _split_namesakes(paths: list[Path], stage_codes: str | None) -> list[list[Path]]:
    by_folder: dict[Path, list[Path]] = defaultdict(list)
    for path in paths:
        by_folder[path.parent.parent if is_scorer_folder(path.parent) else path.parent].append(path)
    if len(by_folder) == 1:
        return [paths]
    groups: list[tuple[Array, list[Path]]] = []
    for own in by_folder.values():
        labels = _labels(own[0], stage_codes)
        alike = next((members for theirs, members in groups if _score_one_night(theirs, labels)), None)
        if alike is None:
            groups.append((labels, own))
        else:
            alike += own
    return [members for _, members in groups]
