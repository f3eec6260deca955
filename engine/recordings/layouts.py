"""Finding recordings in folders, and pairing each with its hypnograms and its person."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from engine.domain.notices import Code, Notice
from engine.recordings.hypnograms import programs
from engine.recordings.naming import (
    NIGHT_SUFFIX,
    SIGNAL_SUFFIX,
    SLEEP_EDF,
    bids_entities,
    is_generic,
    is_known_layout,
    is_named_by_folder,
    is_scorer_folder,
    names_no_night,
    person_folder,
    person_of,
    recording_id_of,
    scope_of,
)
from engine.recordings.signals.formats import holds_signals
from engine.recordings.signals.mne_formats import COMPANION_SUFFIXES
from engine.recordings.subjects import is_subject_table
from engine.support.errors import InputError, error_message

_SCORING_SUFFIXES = {
    *(".edf", ".bdf", ".hyp", ".txt", ".csv", ".tsv", ".xml", ".json", ".xlsx", ".xls", ".ods"),
    *programs.SUFFIXES,
}
_NOT_THE_RAW_DATA = ("sourcedata", "derivatives", "code", "stimuli")
_SUBJECT_TABLE = re.compile(r"(.*[-_ ])?(subjects?|participants|demographics)\.(csv|tsv|txt|xlsx?|ods)", re.I)
_SESSION_TABLE = re.compile(r"sub-[A-Za-z0-9]+_sessions\.tsv")
_NEVER_A_SCORING = re.compile(
    r"(.*_(channels|electrodes|coordsystem|scans|sessions)\..*"
    r"|.*(events|_eeg|_psg|participants|description)\.json"
    r"|(readme|license|changes|sha\w*sums|records)(\W.*)?|~\$.*)",
    re.I,
)


@dataclass
class FoundRecording:
    path: Path
    id: str
    person: str
    hypnograms: list[Path] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)


@dataclass
class FoundFiles:
    recordings: list[FoundRecording] = field(default_factory=list)
    subject_tables: list[Path] = field(default_factory=list)
    session_tables: list[Path] = field(default_factory=list)
    unpaired: list[Path] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def find_recordings(paths: Sequence[Path], check: Callable[[Path], None] = lambda path: None) -> FoundFiles:
    """`check` may refuse a path by raising, before anything is read from it."""
    found = FoundFiles()
    scorings = []
    named = [path for path in paths if path.is_file()]
    for path in _files(paths, check, found):
        try:
            check(path)
            if _SUBJECT_TABLE.fullmatch(path.name):
                found.subject_tables.append(path)
            elif _SESSION_TABLE.fullmatch(path.name):
                found.session_tables.append(path)
            elif holds_signals(path):
                found.recordings.append(FoundRecording(path, recording_id_of(path), person_of(path)))
            elif _may_be_a_scoring(path):
                scorings.append(path)
            elif path in named and path.suffix.lower() not in (*COMPANION_SUFFIXES, ".json"):
                scorings.append(path)  # it was asked for by name, whatever its ending
        except (InputError, OSError) as error:
            found.problems.append(error_message(error))
    for path in scorings:
        if owner := _owner(path, found.recordings):
            owner.hypnograms.append(path)
        else:
            found.unpaired.append(path)
    _pair_leftovers(found, named, check)
    _name_people_after_folders(found.recordings)
    _separate_namesakes(found.recordings)
    for recording in found.recordings:
        # ISRUC holds each scoring twice, as text and as a sheet; the sheet also has the lights.
        sheets = {path.stem for path in recording.hypnograms if path.suffix == ".xlsx"}
        kept = [path for path in recording.hypnograms if path.suffix != ".txt" or path.stem not in sheets]
        recording.hypnograms = sorted(kept)
    return found


def _may_be_a_scoring(path: Path) -> bool:
    is_something_else = _NEVER_A_SCORING.fullmatch(path.name) or programs.is_companion(path.name)
    return path.suffix.lower() in _SCORING_SUFFIXES and not is_something_else


def _files_in(folder: Path, warnings: list[Notice]) -> list[Path]:
    """Without hidden files, and without what BIDS keeps beside its raw data."""
    files = []
    for parent, folders, names in os.walk(folder):
        is_bids = "dataset_description.json" in names or any(name.startswith("sub-") for name in folders)
        skipped = [name for name in folders if is_bids and name in _NOT_THE_RAW_DATA]
        warnings += [
            Notice(
                Code.FILE_SKIPPED,
                f"{name} in {Path(parent).name} was skipped, as BIDS keeps copies and results there.",
            )
            for name in sorted(set(skipped) & set(_NOT_THE_RAW_DATA[:2]))
        ]
        folders[:] = [name for name in folders if not name.startswith(".") and name not in skipped]
        files += [Path(parent, name) for name in names if not name.startswith(".")]
    return sorted(path for path in files if path.is_file())


def _files(paths: Sequence[Path], check: Callable[[Path], None], found: FoundFiles) -> list[Path]:
    files = []
    for path in paths:
        check(path)
        if path.is_dir():
            files += _files_in(path, found.warnings)
        elif path.is_file():
            files.append(path)
        else:
            found.problems.append(str(InputError(path, "there is no such file or folder", "Check the path.")))
    return list(dict.fromkeys(files))


def match_length(scoring: Path, recording: Path) -> int:
    """How much of the scoring's name is the recording's; 0 if it is another's."""
    theirs, own = bids_entities(recording), bids_entities(scoring)
    if theirs and own:
        # A scoring may name fewer entities than its recording, as BIDS lets files be inherited.
        own = {
            key: value
            for key, value in own.items()
            if key in theirs or key not in ("desc", "scorer", "rater")
        }
        return 100 * len(own) if own.items() <= theirs.items() else 0
    name, key = scoring.stem.casefold(), SIGNAL_SUFFIX.sub("", recording.stem).casefold()
    if SLEEP_EDF.match(key):
        return 7 if name[:7] == key[:7] else 0
    name = re.sub(r"^(hypnogram|hypno|stages|scoring)[-_ ]", "", name)
    if not name.startswith(key) or name[len(key) : len(key) + 1].isalnum():
        return 0
    another_night = NIGHT_SUFFIX.match(re.sub(r"(?<=\d)\D.*", "", name[len(key) :]))
    return 0 if another_night else len(key)


def _owner(scoring: Path, recordings: list[FoundRecording]) -> FoundRecording | None:
    """The best match by name: in the same folder, or else in the one whose path is most alike."""
    ranks = [
        (
            (
                recording.path.parent == scoring.parent,
                length,
                len({*recording.path.parts} & {*scoring.parts}),
            ),
            recording,
        )
        for recording in recordings
        if (length := match_length(scoring, recording.path))
    ]
    best = [recording for rank, recording in ranks if rank == max(rank for rank, _ in ranks)]
    return best[0] if len(best) == 1 else None


def _pair_leftovers(found: FoundFiles, named: list[Path], check: Callable[[Path], None]) -> None:
    """A lone recording takes the hypnograms beside it; one named as a file looks in its own folder."""
    in_folder = Counter(recording.path.parent for recording in found.recordings)
    for recording in found.recordings:
        if in_folder[recording.path.parent] == 1:
            _pair_despite_names(recording, found)
        if not recording.hypnograms and recording.path in named:
            recording.hypnograms = _neighbours(recording.path, check)


def _pair_despite_names(recording: FoundRecording, found: FoundFiles) -> None:
    """Files that name no night, such as scorer2.csv, or else the only one there is."""
    folder, is_the_only_one = recording.path.parent, len(found.recordings) == 1
    nearby = [
        path
        for path in found.unpaired
        if (
            is_the_only_one
            or path.parent == folder
            or (path.parents[1] == folder and is_scorer_folder(path.parent))
        )
        and not (bids_entities(path) and bids_entities(recording.path))
    ]
    taken = [path for path in nearby if names_no_night(path)]
    if not taken and not recording.hypnograms:
        taken = [path for path in nearby if not is_subject_table(path)]
        taken = taken if len(taken) == 1 else []
    for path in taken:
        found.unpaired.remove(path)
        recording.hypnograms.append(path)
        if not names_no_night(path) or not path.is_relative_to(folder):
            recording.notes.append(
                Notice(
                    Code.IDENTITY,
                    f"Paired with {path.name}, the only hypnogram beside it, despite the names.",
                )
            )


def _neighbours(recording: Path, check: Callable[[Path], None]) -> list[Path]:
    """The hypnograms in a recording's folder that are its own and no other recording's."""
    alike = [path for path in sorted(recording.parent.iterdir()) if match_length(path, recording)]
    nearby = [path for path in alike if path.is_file() and _is_allowed(path, check)]
    recordings = [FoundRecording(path, "", "") for path in nearby if holds_signals(path)]
    return [
        path
        for path in nearby
        if _may_be_a_scoring(path)
        and not holds_signals(path)
        and (owner := _owner(path, recordings))
        and owner.path == recording
    ]


def _is_allowed(path: Path, check: Callable[[Path], None]) -> bool:
    try:
        check(path)
    except InputError:
        return False
    return True


def _name_people_after_folders(recordings: list[FoundRecording]) -> None:
    """Files such as night1.edf belong to their folder, if it is named like an id or has peers like it."""
    generic = [recording for recording in recordings if is_generic(recording.id)]
    has_several = len({person_folder(recording.path) for recording in generic}) > 1
    for recording in generic:
        folder = person_folder(recording.path)
        if has_several or is_named_by_folder(recording.path):
            recording.person = folder.name
            recording.id = "-".join([*recording.path.relative_to(folder.parent).parts[:-1], recording.id])


def _separate_namesakes(recordings: list[FoundRecording]) -> None:
    """Two files called 1.rec get the folders in which their paths differ put before their names."""
    by_name = defaultdict(list)
    for recording in recordings:
        by_name[recording.id].append(recording)
    for name, namesakes in by_name.items():
        if len(namesakes) == 1:
            continue
        shared = set.intersection(*(set(enumerate(recording.path.parts)) for recording in namesakes))
        are_apart = len({scope_of(recording.path) for recording in namesakes}) > 1
        for recording in namesakes:
            parts = [part for part in enumerate(recording.path.parts[:-1]) if part not in shared]
            prefix = "-".join(part for _, part in parts) or recording.path.suffix[1:]
            recording.id = f"{prefix}-{name}"
            if recording.person == name and are_apart and not is_known_layout(recording.path):
                recording.person = recording.id
            recording.notes.append(
                Notice(Code.IDENTITY, f"Another file is also called {name}, so this one is {recording.id}.")
            )
