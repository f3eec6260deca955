"""Find recordings in folders, and pair each with its hypnograms and its person."""

import os
import re
import stat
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
from engine.recordings.signals.formats import EDF_SUFFIXES, holds_signals
from engine.recordings.signals.mne_formats import COMPANION_SUFFIXES, SUFFIXES
from engine.recordings.subjects import is_subject_table
from engine.support.errors import InputError, error_message

PathCheck = Callable[[Path], None]
"""Such a check refuses a path by raising an `InputError`."""

_HYPNOGRAM_SUFFIXES = {
    *(".edf", ".bdf", ".hyp", ".txt", ".csv", ".tsv", ".xml", ".json", ".xlsx", ".xls", ".ods"),
    *programs.SUFFIXES,
}
_SIGNAL_SUFFIXES = (*EDF_SUFFIXES, *SUFFIXES)
_BIDS_COPIES = ("sourcedata", "derivatives")
_BIDS_NOT_RAW_DATA = (*_BIDS_COPIES, "code", "stimuli")
_BIDS_SCORING_ENTITIES = ("desc", "scorer", "rater")
_MATCH_PER_BIDS_ENTITY = 100  # One entity outweighs any match of plain names.
_SLEEP_EDF_NIGHT_LENGTH = 7  # The eighth character is the scorer's initial.
_SUBJECT_TABLE = re.compile(r"(.*[-_ ])?(subjects?|participants|demographics)\.(csv|tsv|txt|xlsx?|ods)", re.I)
_SESSION_TABLE = re.compile(r"sub-[A-Za-z0-9]+_sessions\.tsv")
_NEVER_A_HYPNOGRAM = re.compile(
    r"(.*_(channels|electrodes|coordsystem|scans|sessions)\..*"
    r"|.*(events|_eeg|_psg|participants|description)\.json"
    r"|(readme|license|changes|sha\w*sums|records)(\W.*)?|~\$.*)",
    re.I,
)


@dataclass
class FoundRecording:
    """Hold a signal file, with the names that its path suggests and the hypnograms that belong to it."""

    path: Path
    id: str
    person: str
    hypnograms: list[Path] = field(default_factory=list)
    notes: list[Notice] = field(default_factory=list)


@dataclass
class FoundFiles:
    """Hold the files under some paths, sorted by what they are."""

    recordings: list[FoundRecording] = field(default_factory=list)
    subject_tables: list[Path] = field(default_factory=list)
    session_tables: list[Path] = field(default_factory=list)
    unpaired: list[Path] = field(default_factory=list)
    """These are the files that may be hypnograms, but belong to none of the recordings."""
    problems: list[str] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


def find_recordings(paths: Sequence[Path], check: PathCheck = lambda path: None) -> FoundFiles:
    """Search files and folders for recordings and what belongs to them. `check` sees each path first."""
    found = FoundFiles()
    hypnograms = []
    given_files = [path for path in paths if path.is_file()]
    for path in _list_files(paths, check, found):
        try:
            check(path)
            if _SUBJECT_TABLE.fullmatch(path.name):
                found.subject_tables.append(path)
            elif _SESSION_TABLE.fullmatch(path.name):
                found.session_tables.append(path)
            elif holds_signals(path):
                found.recordings.append(FoundRecording(path, recording_id_of(path), person_of(path)))
            elif _may_be_hypnogram(path):
                hypnograms.append(path)
            elif path in given_files and path.suffix.lower() not in (*COMPANION_SUFFIXES, ".json"):
                hypnograms.append(path)  # It was asked for by name, whatever its suffix.
        except (InputError, OSError) as error:
            found.problems.append(error_message(error))
    for path in hypnograms:
        if recording := _best_match(path, found.recordings):
            recording.hypnograms.append(path)
        else:
            found.unpaired.append(path)
    _pair_leftovers(found, given_files, check)
    _name_people_after_folders(found.recordings)
    _separate_namesakes(found.recordings)
    for recording in found.recordings:
        recording.hypnograms = sorted(_without_text_copies(recording.hypnograms))
    return found


def _without_text_copies(hypnograms: list[Path]) -> list[Path]:
    """Prefer the sheet where ISRUC holds a scoring as text too, as only the sheet has the lights."""
    sheets = {path.stem for path in hypnograms if path.suffix == ".xlsx"}
    return [path for path in hypnograms if path.suffix != ".txt" or path.stem not in sheets]


def _may_be_hypnogram(path: Path) -> bool:
    is_something_else = _NEVER_A_HYPNOGRAM.fullmatch(path.name) or programs.is_companion(path.name)
    return path.suffix.lower() in _HYPNOGRAM_SUFFIXES and not is_something_else


def _list_folder(folder: Path, found: FoundFiles) -> list[Path]:
    """Return the files under a folder, without hidden ones or what BIDS keeps beside its raw data."""

    def report(error: OSError) -> None:
        found.problems.append(_unreadable_folder_message(error))

    paths = []
    for parent, folders, names in os.walk(folder, onerror=report):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        is_bids = "dataset_description.json" in names or any(name.startswith("sub-") for name in folders)
        if is_bids:
            for name in sorted(set(folders) & set(_BIDS_COPIES)):
                text = f"{name} in {Path(parent).name} was skipped, as BIDS keeps copies and results there."
                found.warnings.append(Notice(Code.FILE_SKIPPED, text))
            folders[:] = [name for name in folders if name not in _BIDS_NOT_RAW_DATA]
        for name in folders:
            if _leads_out_of(folder, Path(parent, name)):
                text = f"{name} in {Path(parent).name} was skipped, as it is a link. Give it by its own path."
                found.warnings.append(Notice(Code.FILE_SKIPPED, text))
        paths += [Path(parent, name) for name in names if not name.startswith(".")]
    return [path for path in sorted(paths) if _is_reachable_file(path, found)]


def _unreadable_folder_message(error: OSError) -> str:
    cause = f"this folder cannot be read ({error.strerror}), so nothing in it was used"
    return str(InputError(error.filename, cause, "Check its permissions and its disk, then try again."))


def _leads_out_of(folder: Path, path: Path) -> bool:
    is_link = os.path.islink(path)  # noqa: PTH114  `is_symlink` fails in a folder that cannot be entered.
    return is_link and not path.resolve().is_relative_to(folder.resolve())


def _is_reachable_file(path: Path, found: FoundFiles) -> bool:
    """Return whether a listed name is a file. Report one that is out of reach, unless it is of no use."""
    try:
        return stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        # A link without a suffix may stand for a folder on a disk that is not mounted.
        if path.is_symlink() and (path.suffix.lower() in ("", *_SIGNAL_SUFFIXES) or _may_be_hypnogram(path)):
            cause = "it is a link to something that is not there"
            found.problems.append(str(InputError(path, cause, "Mount or fetch its target, or remove it.")))
    except OSError as error:
        found.problems.append(error_message(error))
    return False


def _list_files(paths: Sequence[Path], check: PathCheck, found: FoundFiles) -> list[Path]:
    files = []
    for path in paths:
        check(path)
        if path.is_dir():
            files += _list_folder(path, found)
        elif path.is_file():
            files.append(path)
        else:
            found.problems.append(str(InputError(path, "there is no such file or folder", "Check the path.")))
    return list(dict.fromkeys(files))


def match_length(hypnogram: Path, recording: Path) -> int:
    """Return how much of a hypnogram's name is the recording's, or 0 if it names another recording."""
    recording_entities = bids_entities(recording)
    entities = bids_entities(hypnogram)
    if recording_entities and entities:
        for key in _BIDS_SCORING_ENTITIES:
            if key not in recording_entities:
                entities.pop(key, None)
        # A hypnogram may name fewer entities than its recording, as BIDS lets files be inherited.
        if entities.items() <= recording_entities.items():
            return _MATCH_PER_BIDS_ENTITY * len(entities)
        return 0
    name = hypnogram.stem.casefold()
    recording_name = SIGNAL_SUFFIX.sub("", recording.stem).casefold()
    if SLEEP_EDF.match(recording_name):
        is_same_night = name[:_SLEEP_EDF_NIGHT_LENGTH] == recording_name[:_SLEEP_EDF_NIGHT_LENGTH]
        return _SLEEP_EDF_NIGHT_LENGTH if is_same_night else 0
    name = re.sub(r"^(hypnogram|hypno|stages|scoring)[-_ ]", "", name)
    rest = name.removeprefix(recording_name)
    if not name.startswith(recording_name) or rest[:1].isalnum():
        return 0
    names_another_night = NIGHT_SUFFIX.match(re.sub(r"(?<=\d)\D.*", "", rest))
    return 0 if names_another_night else len(recording_name)


def _best_match(hypnogram: Path, recordings: list[FoundRecording]) -> FoundRecording | None:
    """Return the recording whose name fits best, or None on a tie.

    One in the same folder comes first, then the longest match, and then the most similar path.
    """
    by_rank = defaultdict(list)
    for recording in recordings:
        if length := match_length(hypnogram, recording.path):
            is_in_same_folder = recording.path.parent == hypnogram.parent
            shared_parts = len({*recording.path.parts} & {*hypnogram.parts})
            by_rank[is_in_same_folder, length, shared_parts].append(recording)
    if not by_rank:
        return None
    best = by_rank[max(by_rank)]
    return best[0] if len(best) == 1 else None


def _pair_leftovers(found: FoundFiles, given_files: list[Path], check: PathCheck) -> None:
    """Give a lone recording the hypnograms beside it, and search the folder of one that was given by name."""
    recordings_per_folder = Counter(recording.path.parent for recording in found.recordings)
    for recording in found.recordings:
        if recordings_per_folder[recording.path.parent] == 1:
            _pair_despite_names(recording, found)
        if not recording.hypnograms and recording.path in given_files:
            try:
                recording.hypnograms = _hypnograms_beside(recording.path, check)
            except OSError as error:
                found.problems.append(error_message(error))


def _pair_despite_names(recording: FoundRecording, found: FoundFiles) -> None:
    """Pair a recording with the files that name no night, such as scorer2.csv, or else with the only one."""
    folder = recording.path.parent

    def is_nearby(path: Path) -> bool:
        if bids_entities(path) and bids_entities(recording.path):
            return False
        if len(found.recordings) == 1 or path.parent == folder:
            return True
        return path.parents[1] == folder and is_scorer_folder(path.parent)

    nearby = list(filter(is_nearby, found.unpaired))
    to_pair = list(filter(names_no_night, nearby))
    if not to_pair and not recording.hypnograms:
        candidates = [path for path in nearby if not is_subject_table(path)]
        if len(candidates) == 1:
            to_pair = candidates
    for path in to_pair:
        found.unpaired.remove(path)
        recording.hypnograms.append(path)
        if not names_no_night(path) or not path.is_relative_to(folder):
            text = f"It was paired with {path.name}, the only hypnogram beside it, though the names differ."
            recording.notes.append(Notice(Code.IDENTITY, text))


def _hypnograms_beside(recording: Path, check: PathCheck) -> list[Path]:
    """Return the hypnograms in a recording's folder that fit it better than any other recording."""
    recordings = []
    candidates = []
    for path in sorted(recording.parent.iterdir()):
        if match_length(path, recording) and path.is_file() and _is_allowed(path, check):
            if holds_signals(path):
                recordings.append(FoundRecording(path, "", ""))
            elif _may_be_hypnogram(path):
                candidates.append(path)
    hypnograms = []
    for path in candidates:
        best = _best_match(path, recordings)
        if best and best.path == recording:
            hypnograms.append(path)
    return hypnograms


def _is_allowed(path: Path, check: PathCheck) -> bool:
    try:
        check(path)
    except InputError:
        return False
    return True


def _name_people_after_folders(recordings: list[FoundRecording]) -> None:
    """Give a file such as night1.edf its folder's name, if that looks like an id or has such neighbours."""
    generic = [recording for recording in recordings if is_generic(recording.id)]
    has_several_folders = len({person_folder(recording.path) for recording in generic}) > 1
    for recording in generic:
        folder = person_folder(recording.path)
        if has_several_folders or is_named_by_folder(recording.path):
            recording.person = folder.name
            recording.id = "-".join([*recording.path.relative_to(folder.parent).parts[:-1], recording.id])


def _separate_namesakes(recordings: list[FoundRecording]) -> None:
    """Put the folders in which their paths differ before the names of recordings that share one."""
    by_name = defaultdict(list)
    for recording in recordings:
        by_name[recording.id].append(recording)
    for name, namesakes in by_name.items():
        if len(namesakes) == 1:
            continue
        shared = set.intersection(*(set(enumerate(recording.path.parts)) for recording in namesakes))
        are_different_people = len({scope_of(recording.path) for recording in namesakes}) > 1
        for recording in namesakes:
            folders = enumerate(recording.path.parts[:-1])
            differing = [folder for depth, folder in folders if (depth, folder) not in shared]
            prefix = "-".join(differing) or recording.path.suffix[1:]
            recording.id = f"{prefix}-{name}"
            if recording.person == name and are_different_people and not is_known_layout(recording.path):
                recording.person = recording.id
            text = f"Another file is also called {name}, so this one is {recording.id}."
            recording.notes.append(Notice(Code.IDENTITY, text))
