"""Which night a file is, and whose. A night is known by its samples, not by its path."""

from collections import defaultdict
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from itertools import count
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
    id: str
    person: str
    person_source: Source
    path: Path | None
    """The file to read its signals from."""
    stored: Recording | None = None
    replaces: str | None = None
    displaces: str | None = None
    """The night whose file this one was written over, and which so loses its signals."""
    notes: list[Notice] = field(default_factory=list)


@dataclass
class _Index:
    by_samples: dict[str, Recording]
    by_size: dict[int, list[Recording]]
    by_path: dict[str, list[Recording]]
    """The latest to have lain at a path comes first."""
    bare_by_file: dict[str, Recording]


_INDEXES = Cache(MAX_WORKSPACES)


def _index(workspace: Workspace) -> _Index:
    def build() -> _Index:
        nights = workspace.store.cohort.recordings()
        index = _Index({}, defaultdict(list), defaultdict(list), {})
        for night in sorted(nights.values(), key=lambda night: -night.modified_ns):
            if night.samples_hash:
                index.by_samples[night.samples_hash] = night
            if night.content_hash:
                index.by_size[night.size].append(night)
            if night.path:
                index.by_path[night.path].append(night)
        for scoring in workspace.store.scorings.all().values():
            owner = nights.get(scoring.head.recording)
            if owner and scoring.head.file and not owner.content_hash:
                index.bare_by_file[scoring.head.file] = owner
        return index

    return _INDEXES.get(workspace.folder, workspace.store.database.revision(), build)


def _recognise(workspace: Workspace, night: PlannedNight, *, thorough: bool) -> Recording | None:
    if night.path is None:
        return workspace.store.cohort.recording(night.known) if night.known else None
    index = _index(workspace)
    here = index.by_path.get(workspace.stored_path(night.path), [])
    if untouched := [stored for stored in here if is_unmodified(stored, night.path)]:
        return untouched[0]
    as_large = index.by_size.get(night.path.stat().st_size, [])
    if thorough or here or as_large:
        if same := index.by_samples.get(hash_signal_file(night.path)):
            return same
        for stored in as_large:
            if not stored.samples_hash and has_samples_of(night.path, stored):
                return stored
    if here and is_re_export(night.path, here[0]):
        return here[0]
    return _awaiting_signals(workspace, night, index)


def _awaiting_signals(workspace: Workspace, night: PlannedNight, index: _Index) -> Recording | None:
    """The night that never had signals, and has this recording's hypnogram or its name."""
    for path in night.hypnograms:
        if bare := index.bare_by_file.get(workspace.stored_path(path)):
            return bare
    nights = workspace.store.cohort.recordings()
    for name in (night.id, SIGNAL_SUFFIX.sub("", night.id)):
        if name in nights and not nights[name].content_hash:
            return nights[name]
    return None


def find_stored_recording(workspace: Workspace, night: PlannedNight) -> Recording | None:
    """The stored night that this is, as far as that is quick to tell."""
    try:
        return _recognise(workspace, night, thorough=False)
    except (InputError, OSError):
        return None  # reported when the night is read


def identify_nights(
    workspace: Workspace, nights: Sequence[PlannedNight], *, thorough: bool
) -> list[NightIdentity | Exception]:
    """Who each night will be in the store. Only `thorough` reads new files to find duplicates."""

    def attempt(night: PlannedNight) -> Recording | Exception | None:
        try:
            return _recognise(workspace, night, thorough=thorough)
        except Exception as error:  # one bad file must not stop the rest
            return error

    _index(workspace)  # here, as other threads would wait for a lock that the caller may hold
    recognised = list(map_threads(attempt, nights))
    register = _Register(workspace, thorough=thorough)

    def turn(at: int) -> tuple[bool, bool]:
        """Stored nights come first, as new ones join their people; and first in their own places."""
        stored, path = recognised[at], nights[at].path
        if not isinstance(stored, Recording):
            return True, True
        return False, not (path and workspace.stored_path(path) == stored.path)

    found: dict[int, NightIdentity | Exception] = {}
    for at in sorted(range(len(nights)), key=turn):
        stored = recognised[at]
        try:
            found[at] = stored if isinstance(stored, Exception) else register.place(nights[at], stored)
        except (InputError, OSError) as error:
            found[at] = error
    return [found[at] for at in range(len(nights))]


def _duplicate(path: Path, other: str) -> InputError:
    return InputError(
        path,
        f"it is the same recording as {other}, and a duplicate would leak across folds",
        "It was left out; delete the other first if this name is the right one.",
    )


def _free_name(name: str, path: Path | None, other: Path | None, taken: Container[str]) -> str:
    """With the first folder in which the two paths differ before it, or else with a number after it."""
    if path and other:
        folders = zip(path.parent.parts, [*other.parent.parts, ""], strict=False)
        folder = next((own for own, theirs in folders if own != theirs), None)
        if folder and f"{folder}-{name}" not in taken:
            return f"{folder}-{name}"
    return next(numbered for number in count(2) if (numbered := f"{name} ({number})") not in taken)


class _Register:
    """The names in use: those of stored nights, and those that this import has given out."""

    def __init__(self, workspace: Workspace, *, thorough: bool) -> None:
        self._workspace, self._cohort, self._thorough = workspace, workspace.store.cohort, thorough
        self._person: dict[str, str] = {}
        self._path: dict[str, Path | None] = {}
        self._kin: dict[str, list[tuple[str, Path]]] = defaultdict(list)
        """By the person that file names suggest: the nights, and where their files lie or lay."""
        self._claimed: dict[str, str] = {}
        for night in self._cohort.recordings().values():
            self._enter(night.id, night.person, workspace.real_path(night.path) if night.path else None)

    def _enter(self, name: str, person: str, path: Path | None) -> None:
        self._person[name] = person
        self._path[name] = path and path.resolve()
        if path:
            self._kin[person_of(path)].append((name, path.resolve()))

    def place(self, night: PlannedNight, stored: Recording | None) -> NightIdentity:
        if not night.id.strip() or not night.person.strip():
            raise InputError(night.source, "it has no name or no person", "Fill in both.")
        key = None
        if night.path and stored:
            key = stored.id
        elif night.path and self._thorough:
            key = hash_signal_file(night.path)
        if night.path and key in self._claimed:
            raise _duplicate(night.path, self._claimed[key])
        identity = self._stored(night, stored) if stored else self._new(night)
        if key:
            self._claimed[key] = identity.id
        if key and night.path and stored and not stored.has_signals and self._thorough:
            self._claimed[hash_signal_file(night.path)] = identity.id
        self._enter(identity.id, identity.person, identity.path)
        return identity

    def _stored(self, night: PlannedNight, stored: Recording) -> NightIdentity:
        identity = NightIdentity(
            stored.id, stored.person, stored.person_source, night.path, stored, stored.replaces
        )
        old = self._workspace.real_path(stored.path) if stored.path else None
        is_elsewhere = night.path and old and night.path.resolve() != old.resolve()
        if night.path and old and is_elsewhere and not source_problem(stored, old):
            if night.path.name != old.name:
                raise _duplicate(night.path, stored.id)
            if self._workspace.owns(old) or self._workspace.owns(night.path.resolve()):
                identity.path = old  # a second copy would only have to be deleted too
        is_renamed = bool(night.path and old and person_of(night.path) != person_of(old))
        person = night.person if night.person_source == "typed" else self._cohort.current_name(night.person)
        is_stated = night.person_source in ("table", "typed") or (
            night.person_source == "layout" and is_renamed
        )
        if is_stated and may_replace(night.person_source, stored.person_source):
            identity.person, identity.person_source = person, night.person_source
        elif person != stored.person and (is_stated or is_renamed):
            identity.notes.append(
                Notice(
                    Code.FACT_CONFLICT,
                    f"It stays the night of {stored.person}, though the files now say {night.person}. "
                    "The Cohort page can change that.",
                )
            )
        return identity

    def _new(self, night: PlannedNight) -> NightIdentity:
        identity = NightIdentity(night.id, night.person, night.person_source, night.path)
        path = night.path and night.path.resolve()
        here = _index(self._workspace).by_path.get(self._workspace.stored_path(path), []) if path else []
        if night.id in self._person:
            identity.id = self._apart(night.id, path, self._path[night.id], self._person)
        if here:
            identity.replaces = here[0].id
            note = (
                f"Its file has changed and holds another recording than {here[0].id}, so it is a new night."
            )
            if here[0].id not in self._claimed:
                identity.displaces = here[0].id
                note += f" {here[0].id} keeps its scorings, but has no signals until its file is found."
            identity.notes.append(Notice(Code.IDENTITY, note))
        elif identity.id != night.id:
            identity.notes.append(
                Notice(
                    Code.IDENTITY,
                    f"Another night is already called {night.id}, so this one is {identity.id}.",
                )
            )
        if night.person_source == "table":
            identity.person = self._cohort.current_name(night.person)
        elif night.person_source != "typed":
            self._guess_person(night, identity, path)
        return identity

    def _apart(self, name: str, path: Path | None, other: Path | None, taken: Container[str]) -> str:
        """An upload's folder says nothing of it."""
        return _free_name(name, None if path and self._workspace.owns(path) else path, other, taken)

    def _guess_person(self, night: PlannedNight, identity: NightIdentity, path: Path | None) -> None:
        """It joins the person of the nights that are named like it, unless those are from another source."""
        identity.person = self._cohort.current_name(night.person)
        if path:
            kin, scope = self._kin[person_of(path)], scope_of(path)
            alike = [
                self._person[name]
                for name, theirs in kin
                if (theirs != path or night.person_source == "layout")
                and (scope is None or scope_of(theirs) in (None, scope))
            ]
            if alike:
                identity.person = identity.person if identity.person in alike else alike[0]
                return
            strangers = [theirs for name, theirs in kin if self._person[name] == identity.person]
            is_taken = bool(strangers or (identity.replaces and identity.person in self._person.values()))
            other = next(iter(strangers), None)
        else:
            is_taken, other = identity.id != night.id == night.person, None
        if is_taken:
            identity.person = self._apart(night.person, path, other, set(self._person.values()))
            identity.notes.append(
                Notice(
                    Code.IDENTITY,
                    f"It was taken for another person than the {night.person} who is here already, and "
                    "they are "
                    f"called {identity.person}. If the two are one, merge them on the Cohort page.",
                )
            )
