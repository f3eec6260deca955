"""Infer what the names of files and folders say about the night, the person and the scorer."""

import json
import re
from pathlib import Path

SLEEP_EDF = re.compile(r"S[CT][47]\d{3}[A-Z]", re.I)
SIGNAL_SUFFIX = re.compile(r"([-_ .](psg|eeg|raw|signals?))+$", re.I)
_NIGHT = r"(?:night|nacht|nuit|noche|notte|visit|besuch|ses|session|day|week|month|wave|time ?point)"
_OCCASION = r"(?:baseline|follow[-_ ]?up|adaptation|screening|pre|post|diagnostic|titration|nap)"
NIGHT_SUFFIX = re.compile(rf"[-_ .]({_NIGHT}|n)[-_ ]?(\d{{1,2}})$", re.I)

_VISIT = re.compile(
    rf"(?:^|[-_ .]|(?<=\d))(?:{_NIGHT}[-_ ]?(\d{{1,2}})|{_OCCASION}\d?)(?=$|[-_ .])"
    r"|(?<=\d)[-_ .](?:[nv](\d{1,2})|(?:19|20)\d\d-?[01]\d-?[0-3]\d)(?=$|[-_ .])"
    r"|(?<=^shhs)([12])(?=-)",
    re.I,
)
_GENERIC = re.compile(
    rf"(?:{_NIGHT}|psg|eeg|edfs?|rec|recordings?|sleep|signals?|data|raw|export|n|v)?[-_ ]?\d{{0,2}}"
    rf"|{_OCCASION}\d?|(?:19|20)\d\d-?[01]\d-?[0-3]\d",
    re.I,
)
_LIKE_AN_ID = re.compile(r"[A-Za-z]?\d+|[A-Za-z]{1,8}([-_ ]\d+|\d{2,})")
_BIDS = re.compile(r"sub-[A-Za-z0-9]+")
_SCORER = r"((scorer|rater|reader|expert|technician|technologist|auswerter)[-_ ]?\w*|tech[-_ ]?\d+)"
_SCORING_WORD = r"(hypnogram+e?|hypno|stages?|staging|scoring|scored|events|corrected|nsrr|profusion)"
_ABOUT_A_SCORING = re.compile(rf"^{_SCORING_WORD}[-_ ]|([-_ .]({_SCORING_WORD}|{_SCORER}))+$", re.I)


def recording_id_of(path: Path) -> str:
    """Return the id that a signal file's name suggests."""
    return re.sub(r"-PSG$", "", path.stem, flags=re.I)


def recording_id_of_hypnogram(path: Path) -> str:
    """Return the id that a hypnogram's name suggests for its night, when there is no signal file."""
    name = _ABOUT_A_SCORING.sub("", path.stem) or path.stem
    if SLEEP_EDF.match(name):
        return name[:7] + "0"  # The eighth character is the scorer's initial, and 0 in the recording's name.
    isruc = re.fullmatch(r"(\d+)_[12]", name)
    if isruc and path.parent.name == isruc[1]:
        return isruc[1]
    return name


def names_no_night(path: Path) -> bool:
    """Return whether a name says only that the file is a scoring, as hypnogram.csv and scorer2.txt do."""
    return bool(re.fullmatch(rf"((sleep|{_SCORING_WORD}|{_SCORER})[-_ .]?)+\d?", path.stem, re.I))


def is_scorer_folder(folder: Path) -> bool:
    return bool(re.fullmatch(_SCORER, folder.name, re.I))


def _is_isruc_session(path: Path) -> bool:
    """Return whether a path has the form of ISRUC's second subgroup, person/session/session.rec."""
    name = recording_id_of(path)
    return name in ("1", "2") and path.parent.name == name and path.parent.parent.name.isdigit()


def is_known_layout(path: Path) -> bool:
    """Return whether a data set's convention names the person, so that it is more than a guess."""
    return bool(SLEEP_EDF.match(path.name) or _BIDS.match(path.name)) or _is_isruc_session(path)


def is_generic(name: str) -> bool:
    """Return whether a name, such as night1 or PSG, tells a night or a kind of file, but no person."""
    return bool(_GENERIC.fullmatch(name)) and not re.fullmatch(r"[nv]?\d*", name, re.I)


def person_folder(path: Path) -> Path:
    """Return the nearest folder above a file that is not named after a night, a scorer or a kind of file."""
    for folder in path.parents:
        if not is_generic(folder.name) and not is_scorer_folder(folder):
            return folder
    return path.parent


def is_named_by_folder(path: Path) -> bool:
    """Return whether a file's folder names its person, as in P01/night1.edf and P01/P01_b.edf."""
    folder = person_folder(path)
    name = recording_id_of(path)
    if not _LIKE_AN_ID.fullmatch(folder.name) or folder.parent.name == "uploads":
        return False
    return is_generic(name) or bool(re.match(rf"{re.escape(folder.name)}[-_ .A-Za-z]", name))


def person_of(path: Path) -> str:
    """Return the person that a recording's path suggests, by a data set's convention or else by guessing."""
    name = recording_id_of(path)
    if SLEEP_EDF.match(name):
        return name[:5].upper()
    if bids := _BIDS.match(name):
        return bids[0]
    if _is_isruc_session(path):
        return path.parent.parent.name
    if is_named_by_folder(path):
        return person_folder(path).name
    without_suffixes = NIGHT_SUFFIX.sub("", SIGNAL_SUFFIX.sub("", name))
    without_visit = _VISIT.sub("", without_suffixes).strip("-_ .")
    return without_visit or without_suffixes or name


def session_of(recording_id: str) -> str:
    """Return which of a person's nights an id says this is, such as "2" or "baseline", if it says so."""
    if sleep_edf := re.match(r"S[CT][47]\d\d(\d)", recording_id):
        return sleep_edf[1]
    if bids := re.search(r"_ses-([A-Za-z0-9]+)", recording_id):
        return bids[1]
    if numbered := NIGHT_SUFFIX.search(SIGNAL_SUFFIX.sub("", recording_id)):
        return numbered[2]
    visit = _VISIT.search(recording_id)
    if not visit:
        return ""
    for number in visit.groups():
        if number:
            return number
    return visit[0].strip("-_ .")


def bids_entities(path: Path) -> dict[str, str]:
    """Return the entities in a BIDS file name, such as {"sub": "01", "task": "sleep"}, or else none."""
    if not _BIDS.match(path.name):
        return {}
    stem = path.name.partition(".")[0]
    entities = {}
    for part in stem.casefold().split("_"):
        key, dash, value = part.partition("-")
        if dash:
            entities[key] = value
    return entities


def scope_of(path: Path) -> str | None:
    """Return the folder or data set within which the person's name is unique.

    Files in different scopes are of different people. None means that the name holds everywhere, as that in
    anna_night2.edf does.
    """
    if SLEEP_EDF.match(path.name):
        return None
    if bids := _BIDS.match(path.name):
        for folder in path.parents:
            if folder.name == bids[0]:
                return _dataset_name(folder.parent)
        return None
    if _is_isruc_session(path):
        return str(path.parents[2])
    if is_named_by_folder(path):
        return str(person_folder(path))
    if person_of(path) != recording_id_of(path):
        return None
    # The folders night1 and night2 hold the same people.
    if re.fullmatch(rf"{_NIGHT}[-_ ]?\d{{1,2}}|{_OCCASION}\d?", path.parent.name, re.I):
        return str(path.parents[1])
    return str(path.parent)


def _dataset_name(root: Path) -> str | None:
    try:
        return str(json.loads((root / "dataset_description.json").read_bytes())["Name"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return None
