"""Parse the many spellings of a channel's label into one name and a kind."""

import re
import unicodedata
from dataclasses import dataclass

from engine.domain.channel_kinds import CHANNEL_KINDS, ECG, EEG, EMG, EOG, OTHER
from engine.recordings import channel_words as words

_LINKED_MASTOIDS = "M1M2"
_SCALP_SITE = EEG.label_words
_SITE = rf"(?:{_SCALP_SITE}|[AM][12]|E[1-4]|[LR]OC)"
_SITE_SYNONYMS = {"A1": "M1", "A2": "M2", "LOC": "E1", "ROC": "E2", "LEOG": "E1", "REOG": "E2"}
_EYE_SITES = ("E1", "E2", "E3", "E4")
_MASTOIDS = ("M1", "M2")
_AVERAGE_REFERENCES = ("AVG", "AV", "AVE", "AVR", "CAR")
_LETTERS_WITHOUT_DECOMPOSITION = str.maketrans({"Œ": "OE", "Ø": "O"})
_FRONT_TO_BACK = "FCTPO"


@dataclass(frozen=True)
class ParsedLabel:
    """Hold what a signal's label says about it."""

    name: str
    kind: str
    lone_site: str = ""
    """This is the electrode, when the label names one without its reference."""
    chin_place: str = ""
    """This is the place, such as "L" or "2", when the label names one electrode of the chin."""
    to_linked_ears: bool = False
    is_vague: bool = False
    """This says whether the label leaves open where the sensor was, so other evidence may overrule it."""


def normalise_label(label: str) -> str:
    """Return a label in upper case, without accents, and with a space for any punctuation."""
    letters = unicodedata.normalize("NFKD", label.upper().translate(_LETTERS_WITHOUT_DECOMPOSITION))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", unaccented).strip()


def parse_label(label: str, unit: str = "") -> ParsedLabel:
    """Return what a label and its unit say by themselves, without the other labels of their file.

    An auxiliary kind is offered only the labels that staging has no use for, so it never takes one away.
    """
    text = normalise_label(label)
    label = label.strip()
    if words.DEVICE_SIGNAL.search(text) or words.IMPEDANCE_UNIT.search(unit):
        return ParsedLabel(label, OTHER)
    parsed = _parse_staging_label(label, text, unit)
    if parsed.kind == OTHER:
        for kind in CHANNEL_KINDS.values():
            if not kind.for_staging and re.search(kind.label_words, text):
                return ParsedLabel(kind.usual_name or label, kind.name)
    return parsed


def _parse_staging_label(label: str, text: str, unit: str) -> ParsedLabel:
    """Recognise an EEG, an EOG, a chin EMG or an ECG. `text` is the normalised label."""
    if words.NOT_FOR_STAGING.search(text) or words.NO_VOLTAGE_UNIT.search(unit):
        return ParsedLabel(label, OTHER)
    if re.search(ECG.label_words, text):
        return ParsedLabel(ECG.usual_name, ECG.name)
    if re.search(EMG.label_words, text):
        return ParsedLabel(EMG.usual_name, EMG.name, chin_place=_chin_place(text))
    if re.fullmatch(r"(PSG |POL |EEG )?(EMG ?\d? ?){1,3}(REF|LER?|CLE)?", text):
        return ParsedLabel(EMG.usual_name, EMG.name, chin_place=_chin_place(text), is_vague=True)

    names_eye = "EOG" in text or bool(re.search(rf"\b{EOG.label_words}\b", text))
    is_limb = bool(words.LIMB_SIDE.search(text)) and not names_eye
    if "EMG" in text:
        return ParsedLabel(label, OTHER, is_vague=not is_limb)
    tokens = _electrode_tokens(text)
    if sites := _parse_sites(tokens):
        return _derivation(sites, to_linked_ears=not words.LINKED_EARS.isdisjoint(text.split()))
    if is_limb or words.LINKED_MASTOIDS.fullmatch(" ".join(tokens)):
        return ParsedLabel(label, OTHER)
    return _parse_unknown_derivation(label, text, tokens)


def _chin_place(text: str) -> str:
    """Return the place of one chin electrode, or "" for a derivation such as "Chin1-Chin2" or "cchin_l"."""
    rest, mentions = re.subn(EMG.label_words, " ", text)
    if mentions > 1:
        return ""
    ignored = words.TYPE_WORDS | words.COMMON_REFERENCES
    places = [token for token in rest.replace("EMG", " ").split() if token not in ignored]
    if len(places) == 1 and re.fullmatch(words.CHIN_PLACE, places[0]):
        return places[0]
    return ""


def _electrode_tokens(text: str) -> list[str]:
    """Return the words that may name electrodes. An eye with its side becomes E1 or E2."""
    text = re.sub(r"^(?:PSG|POL|EEG) ", "", text)
    eye = EOG.label_words
    for site, side in words.EYE_SIDES.items():
        spelling = rf"^(?:EOG )?(?:{eye} ?{side}(?: {eye})?|{side} ?{eye})(?: HOR[A-Z]*)?(?=\b|[AM][12])"
        text = re.sub(spelling, f"{site} ", text)
    return [token for token in text.split() if token not in words.TYPE_WORDS | words.COMMON_REFERENCES]


def _standard_site(token: str) -> str:
    token = _SITE_SYNONYMS.get(token, token)
    return token.replace("FP", "Fp").replace("Z", "z")


def _parse_sites(tokens: list[str]) -> list[str]:
    """Return an electrode and its reference, if it has one. Return nothing if the words say anything else."""
    text = " ".join(_SITE_SYNONYMS.get(token, token) for token in tokens)
    if re.fullmatch(_SITE, text):
        return [_standard_site(text)]
    # Beside another electrode, 01 and 02 are O1 and O2 mistyped. Alone, they may be mere numbers.
    text = re.sub(rf"^0([12])(?= ?(?:{_SITE}|LM))", r"O\1", text)
    text = re.sub(rf"^({_SITE} )0([12])$", r"\1O\2", text)
    match = re.fullmatch(rf"({_SITE}) ?(.+)", text)
    if not match:
        return []
    electrode = _standard_site(match[1])
    reference = match[2]
    if re.fullmatch(_SITE, reference):
        return [electrode, _standard_site(reference)]
    if words.LINKED_MASTOIDS.fullmatch(reference):
        return [electrode, _LINKED_MASTOIDS]
    if re.fullmatch(r"E3 ?E4(?: 2)?", reference):  # This is the mean of the outer eye electrodes of Nox SAS.
        return [electrode, "E3E4"]
    return []


def _derivation(sites: list[str], *, to_linked_ears: bool) -> ParsedLabel:
    kind = EEG.name
    if sites[0] in _EYE_SITES:
        kind = EOG.name
    elif set(sites) <= {*_MASTOIDS, _LINKED_MASTOIDS}:
        kind = OTHER
    lone_site = sites[0] if len(sites) == 1 else ""
    return ParsedLabel("-".join(sites), kind, lone_site, to_linked_ears=to_linked_ears)


def _parse_unknown_derivation(label: str, text: str, tokens: list[str]) -> ParsedLabel:
    """Find the kind of a label that spells no known derivation. The label then serves as the name."""
    first = _SITE_SYNONYMS.get(tokens[0], tokens[0]) if tokens else ""
    is_averaged = len(tokens) == 2 and tokens[1] in _AVERAGE_REFERENCES
    if "EOG" in text or (first in _EYE_SITES and is_averaged):
        return ParsedLabel(label, EOG.name)
    if first in _MASTOIDS and not any(re.fullmatch(_SCALP_SITE, token) for token in tokens):
        return ParsedLabel(label, OTHER)
    if re.fullmatch(_SCALP_SITE, first) and (is_averaged or text.startswith("EEG")):
        return ParsedLabel(label, EEG.name)
    # A headband's "EEG left ear" may be its only EEG, but a bare "EEG AUX" is an empty socket.
    if text.startswith("EEG") and not re.search(r"\bAUX|^EEG (?:REF|GND|GROUND)$", text):
        return ParsedLabel(label, EEG.name, is_vague=True)
    return ParsedLabel(label, OTHER, is_vague=True)


def opposite_mastoid(site: str) -> str:
    """Return the mastoid on the other side of the head. Even numbers lie on the right."""
    return "M1" if site[-1] in "02468" else "M2"


def display_order(name: str, kind: str) -> tuple[int, int, str]:
    """Return a key that sorts channels as scorers arrange them: by kind, and the EEG from front to back."""
    region = 0
    if kind == EEG.name:
        region = _FRONT_TO_BACK.find(name[0])
        if region < 0:
            region = len(_FRONT_TO_BACK)
    return CHANNEL_KINDS[kind].display_order, region, name
