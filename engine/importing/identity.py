"""Decide which stored night a file is, and whose. A night is known by its samples and not by its path."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.cohort.sources import has_samples_of, hash_signal_file, is_unmodified, source_problem
from engine.domain.notices import Code, Notice
from engine.importing.plan import PlannedNight
from engine.importing.signal_checks import is_re_export
from engine.recordings.naming import SIGNAL_SUFFIX, person_of, scope_of
from engine.store.database import MAX_WORKSPACES
from engine.store.records import Recording, Source, may_replace
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.errors import InputError
from engine.support.parallel import map_threads


@dataclass
class NightIdentity:
    """Hold the name and the person under which a planned night will be stored."""

    id: str
    person: str
    person_source: Source
    path: Path | None
    """The night's signals are read from this file."""
    stored: Recording | None = None
    """This is the night as it is stored now. None means that it is new."""
    replaces: str | None = None
    """This is the night whose file was at this path before."""
    displaces: str | None = None
    """This is the night of `replaces`, if its file is found nowhere else, so that it loses its signals."""
    notes: list[Notice] = field(default_factory=list)


@dataclass
class _RecordingIndex:
    """Look up the stored recordings by what is known of their files."""

    by_samples: dict[str, Recording]
    by_size: dict[int, list[Recording]]
    by_path: dict[str, list[Recording]]
    """In each list, the most recently modified recording comes first."""
    by_hypnogram: dict[str, Recording]
    """These are the nights that never had signals, by the paths of their hypnograms."""


_INDEXES = Cache(MAX_WORKSPACES)


def _index(workspace: Workspace) -> _RecordingIndex:
    def build() -> _RecordingIndex:
        recordings = workspace.store.cohort.recordings()
        index = _RecordingIndex({}, defaultdict(list), defaultdict(list), {})
        for recording in sorted(recordings.values(), key=lambda recording: -recording.modified_ns):
            if recording.samples_hash:
                index.by_samples[recording.samples_hash] = recording
            if recording.content_hash:
                index.by_size[recording.size].append(recording)
            if recording.path:
                index.by_path[recording.path].append(recording)
        for scoring in workspace.store.scorings.all().values():
            owner = recordings.get(scoring.head.recording)
            if owner and scoring.head.file and not owner.content_hash:
                index.by_hypnogram[scoring.head.file] = owner
        return index

    return _INDEXES.get(workspace.folder, workspace.store.database.revision(), build)


def _find_stored(workspace: Workspace, planned: PlannedNight, *, thorough: bool) -> Recording | None:
    """Match by path and timestamp, then by the hash of the samples, then by the signal's outline."""
    if planned.path is None:
        return workspace.store.cohort.recording(planned.known) if planned.known else None
    index = _index(workspace)
    at_same_path = index.by_path.get(workspace.stored_path(planned.path), [])
    for stored in at_same_path:
        if is_unmodified(stored, planned.path):
            return stored
    of_same_size = index.by_size.get(planned.path.stat().st_size, [])
    if thorough or at_same_path or of_same_size:
        if same := index.by_samples.get(hash_signal_file(planned.path)):
            return same
        for stored in of_same_size:
            if not stored.samples_hash and has_samples_of(planned.path, stored):
                return stored
    if at_same_path and is_re_export(planned.path, at_same_path[0]):
        return at_same_path[0]
    return _find_awaiting_signals(workspace, planned, index)


def _find_awaiting_signals(
    workspace: Workspace, planned: PlannedNight, index: _RecordingIndex
) -> Recording | None:
    """Find a night that never had signals, and that has this recording's hypnogram or its name."""
    for path in planned.hypnograms:
        if stored := index.by_hypnogram.get(workspace.stored_path(path)):
            return stored
    recordings = workspace.store.cohort.recordings()
    for name in (planned.id, SIGNAL_SUFFIX.sub("", planned.id)):
        if name in recordings and not recordings[name].content_hash:
            return recordings[name]
    return None


def find_stored_recording(workspace: Workspace, planned: PlannedNight) -> Recording | None:
    """Return the stored recording that a planned night is, as far as that is quick to tell."""
    try:
        return _find_stored(workspace, planned, thorough=False)
    except (InputError, OSError):
        return None  # The error is reported when the night is read.


def identify_nights(
    workspace: Workspace, planned_nights: Sequence[PlannedNight], *, thorough: bool
) -> list[NightIdentity | Exception]:
    """Return each night's identity, or its error. Only `thorough` hashes new files to find duplicates."""

    def find_or_fail(planned: PlannedNight) -> Recording | Exception | None:
        try:
            return _find_stored(workspace, planned, thorough=thorough)
        except Exception as error:  # One bad file must not stop the rest.
            return error

    _index(workspace)  # Build it here, as other threads would wait for a lock that the caller may hold.
    matches = list(map_threads(find_or_fail, planned_nights))

    def priority(index: int) -> int:
        """Put stored nights first, as new ones join their people, and unmoved files before moved ones."""
        stored = matches[index]
        if not isinstance(stored, Recording):
            return 2
        path = planned_nights[index].path
        return 0 if path and workspace.stored_path(path) == stored.path else 1

    register = _NameRegister(workspace, thorough=thorough)
    identities: dict[int, NightIdentity | Exception] = {}
    for index in sorted(range(len(planned_nights)), key=priority):
        match = matches[index]
        if isinstance(match, Exception):
            identities[index] = match
            continue
        try:
            identities[index] = register.assign(planned_nights[index], match)
        except (InputError, OSError) as error:
            identities[index] = error
    return [identities[index] for index in range(len(planned_nights))]


def _duplicate_error(path: Path, other: str) -> InputError:
    return InputError(
        path,
        f"it is the same recording as {other}, and a duplicate would leak across folds",
        "It was left out. If this name is the right one, delete the other night first.",
    )


def _free_name(name: str, path: Path | None, other: Path | None, taken: Container[str]) -> str:
    """Make a name unique by prefixing the first folder in which two paths differ, or else by a number."""
    if path and other:
        for folder, other_folder in zip(path.parent.parts, [*other.parent.parts, ""], strict=False):
            if folder != other_folder:
                if f"{folder}-{name}" not in taken:
                    return f"{folder}-{name}"
                break
    number = 2
    while f"{name} ({number})" in taken:
        number += 1
    return f"{name} ({number})"


class _NameRegister:
    """Track the names in use: those of stored nights, and those that this import has assigned."""

    def __init__(self, workspace: Workspace, *, thorough: bool) -> None:
        self._workspace = workspace
        self._cohort = workspace.store.cohort
        self._thorough = thorough
        self._people: dict[str, str] = {}
        """It holds the person of each recording id."""
        self._paths: dict[str, Path | None] = {}
        self._by_suggested_person: dict[str, list[tuple[str, Path]]] = defaultdict(list)
        """These are the recording ids and paths under the person that their file names suggest."""
        self._claimed: dict[str, str] = {}
        """It holds the id that this import gave to each stored id or new hash.

        A second claim is a duplicate.
        """
        for recording in self._cohort.recordings().values():
            self._add(recording.id, recording.person, self._path_of(recording))

    def _path_of(self, recording: Recording) -> Path | None:
        return self._workspace.real_path(recording.path) if recording.path else None

    def _add(self, recording_id: str, person: str, path: Path | None) -> None:
        self._people[recording_id] = person
        self._paths[recording_id] = path and path.resolve()
        if path:
            self._by_suggested_person[person_of(path)].append((recording_id, path.resolve()))

    def assign(self, planned: PlannedNight, stored: Recording | None) -> NightIdentity:
        """Give a planned night its identity, and reserve its name. A duplicate raises `InputError`."""
        if not planned.id.strip() or not planned.person.strip():
            raise InputError(planned.source, "it has no name or no person", "Fill in both.")
        key = None
        if planned.path and stored:
            key = stored.id
        elif planned.path and self._thorough:
            key = hash_signal_file(planned.path)
        if planned.path and key in self._claimed:
            raise _duplicate_error(planned.path, self._claimed[key])
        identity = self._identify_stored(planned, stored) if stored else self._identify_new(planned)
        if planned.person_source == "typed" and identity.person != planned.person:
            text = f"It is a night of {identity.person}, as {planned.person} is a former name of that person."
            identity.notes.append(Notice(Code.IDENTITY, text))
        if key:
            self._claimed[key] = identity.id
        if key and planned.path and stored and not stored.has_signals and self._thorough:
            self._claimed[hash_signal_file(planned.path)] = identity.id
        self._add(identity.id, identity.person, identity.path)
        return identity

    def _identify_stored(self, planned: PlannedNight, stored: Recording) -> NightIdentity:
        identity = NightIdentity(
            stored.id, stored.person, stored.person_source, planned.path, stored, stored.replaces
        )
        old_path = self._path_of(stored)
        suggests_other_person = False
        if planned.path and old_path:
            is_copy = planned.path.resolve() != old_path.resolve() and not source_problem(stored, old_path)
            if is_copy and planned.path.name != old_path.name:
                raise _duplicate_error(planned.path, stored.id)
            if is_copy and (self._workspace.owns(old_path) or self._workspace.owns(planned.path.resolve())):
                identity.path = old_path  # A second copy would only have to be deleted too.
            suggests_other_person = person_of(planned.path) != person_of(old_path)

        source = planned.person_source
        person = self._cohort.current_name(planned.person)
        is_stated = source in ("table", "typed") or (source == "layout" and suggests_other_person)
        if is_stated and may_replace(source, stored.person_source):
            identity.person = person
            identity.person_source = source
        elif person != stored.person and (is_stated or suggests_other_person):
            text = (
                f"It stays the night of {stored.person}, though the files now say {planned.person}. "
                "You can change that on the Cohort page."
            )
            identity.notes.append(Notice(Code.FACT_CONFLICT, text))
        return identity

    def _identify_new(self, planned: PlannedNight) -> NightIdentity:
        identity = NightIdentity(planned.id, planned.person, planned.person_source, planned.path)
        path = planned.path and planned.path.resolve()
        at_same_path = []
        if path:
            at_same_path = _index(self._workspace).by_path.get(self._workspace.stored_path(path), [])
        if planned.id in self._people:
            identity.id = self._distinct_name(planned.id, path, self._paths[planned.id], self._people)
        if at_same_path:
            earlier_id = at_same_path[0].id
            identity.replaces = earlier_id
            text = f"Its file has changed and is not the recording {earlier_id}, so it is a new night."
            if earlier_id not in self._claimed:
                identity.displaces = earlier_id
                text += f" {earlier_id} keeps its scorings, but has no signals until its file is found."
            identity.notes.append(Notice(Code.IDENTITY, text))
        elif identity.id != planned.id:
            text = f"Another night is already called {planned.id}, so this one is {identity.id}."
            identity.notes.append(Notice(Code.IDENTITY, text))
        if planned.person_source in ("table", "typed"):
            identity.person = self._cohort.current_name(planned.person)
        else:
            self._guess_person(planned, identity, path)
        return identity

    def _distinct_name(self, name: str, path: Path | None, other: Path | None, taken: Container[str]) -> str:
        if path and self._workspace.owns(path):
            path = None  # An upload's folder has a random name.
        return _free_name(name, path, other, taken)

    def _people_named_alike(self, planned: PlannedNight, path: Path) -> list[str]:
        """Return the people of the nights from the same source whose file names suggest the same person."""
        scope = scope_of(path)
        people = []
        for recording_id, other_path in self._by_suggested_person[person_of(path)]:
            is_overwritten = other_path == path and planned.person_source != "layout"
            if not is_overwritten and (scope is None or scope_of(other_path) in (None, scope)):
                people.append(self._people[recording_id])
        return people

    def _guess_person(self, planned: PlannedNight, identity: NightIdentity, path: Path | None) -> None:
        """Give the night to the person of similarly named nights, or else to someone with a free name."""
        identity.person = self._cohort.current_name(planned.person)
        namesake_path = None
        if path:
            if people := self._people_named_alike(planned, path):
                if identity.person not in people:
                    identity.person = people[0]
                return
            for recording_id, other_path in self._by_suggested_person[person_of(path)]:
                if self._people[recording_id] == identity.person:
                    namesake_path = other_path
                    break
            is_taken = bool(namesake_path or (identity.replaces and identity.person in self._people.values()))
        else:
            is_taken = identity.id != planned.id and planned.id == planned.person
        if is_taken:
            taken = {*self._people.values(), *self._cohort.all_former_names()}
            identity.person = self._distinct_name(planned.person, path, namesake_path, taken)
            text = (
                f"It was assumed to be from a different person than the {planned.person} in this workspace, "
                f"and that person is called {identity.person}. If the two are one, merge them on the Cohort "
                "page."
            )
            identity.notes.append(Notice(Code.IDENTITY, text))
