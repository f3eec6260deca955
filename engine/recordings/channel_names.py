"""From the many spellings of a channel's label to one name and a kind of signal."""

import re
import unicodedata
from dataclasses import dataclass

from engine.recordings import channel_words as words

KINDS = ("EEG", "EOG", "EMG", "ECG")
OTHER = "other"
CHIN, HEART = "Chin EMG", "ECG"
USUAL_NAMES = {"EMG": CHIN, "ECG": HEART}
LINKED = "M1M2"

_SCALP = r"(?:FP|AF|FT|FC|TP|CP|PO|F|T|C|P|O)(?:Z|10|[1-9])"
_SITE = rf"(?:{_SCALP}|[AM][12]|E[1-4]|[LR]OC)"
_SAME_SITE = {"A1": "M1", "A2": "M2", "LOC": "E1", "ROC": "E2", "LEOG": "E1", "REOG": "E2"}
_EYES, _MASTOIDS = ("E1", "E2", "E3", "E4"), ("M1", "M2")
_UNSPLIT_LETTERS = str.maketrans({"Œ": "OE", "Ø": "O"})


@dataclass(frozen=True)
class ParsedLabel:
    name: str
    kind: str
    lone_site: str = ""
    """The electrode, when the label names one without its reference."""
    chin_place: str = ""
    """Such as "L" or "2", when the label names one electrode of the chin."""
    to_linked_ears: bool = False
    is_vague: bool = False
    """The label does not say where the sensor was, so other evidence may overrule it."""


def plain_text(label: str) -> str:
    """Upper case, without accents, and with a space for any punctuation."""
    letters = unicodedata.normalize("NFKD", label.upper().translate(_UNSPLIT_LETTERS))
    unaccented = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", " ", unaccented).strip()


def parse_label(label: str, unit: str = "") -> ParsedLabel:
    """What a label says by itself, without the other labels of its file."""
    text, label = plain_text(label), label.strip()
    if words.NOT_A_SLEEP_SIGNAL.search(text) or words.NO_VOLTAGE.search(unit):
        return ParsedLabel(label, OTHER)
    if re.search(r"\bE[CK]G", text):
        return ParsedLabel(HEART, "ECG")
    if re.search(words.CHIN_WORD, text):
        return ParsedLabel(CHIN, "EMG", chin_place=_chin_place(text))
    if re.fullmatch(r"(PSG |POL |EEG )?(EMG ?\d? ?){1,3}(REF|LER?|CLE)?", text):
        return ParsedLabel(CHIN, "EMG", chin_place=_chin_place(text), is_vague=True)

    names_eye = "EOG" in text or bool(re.search(rf"\b{words.EYE_WORD}\b", text))
    is_limb = bool(words.LIMB_SIDE.search(text)) and not names_eye
    if "EMG" in text:
        return ParsedLabel(label, OTHER, is_vague=not is_limb)
    tokens = _tokens(text)
    if sites := _sites(tokens):
        return _derivation(sites, to_linked_ears=not words.LINKED_EARS.isdisjoint(text.split()))
    if is_limb or words.LINKED_MASTOIDS.fullmatch(" ".join(tokens)):
        return ParsedLabel(label, OTHER)
    return _unplaced(label, text, tokens)


def _chin_place(text: str) -> str:
    """Nothing for a derivation, such as "Chin1-Chin2" or Wisconsin's "cchin_l"."""
    rest, mentions = re.subn(words.CHIN_WORD, " ", text)
    if mentions > 1:
        return ""
    ignored = words.TYPE_WORDS | words.COMMON_REFERENCES
    places = [token for token in rest.replace("EMG", " ").split() if token not in ignored]
    if len(places) == 1 and re.fullmatch(words.CHIN_PLACE, places[0]):
        return places[0]
    return ""


def _tokens(text: str) -> list[str]:
    """The words that may name electrodes; an eye with its side becomes E1 or E2."""
    text = re.sub(r"^(?:PSG|POL|EEG) ", "", text)
    eye = words.EYE_WORD
    for site, side in words.EYE_SIDES.items():
        spelling = rf"^(?:EOG )?(?:{eye} ?{side}(?: {eye})?|{side} ?{eye})(?: HOR[A-Z]*)?(?=\b|[AM][12])"
        text = re.sub(spelling, f"{site} ", text)
    return [token for token in text.split() if token not in words.TYPE_WORDS | words.COMMON_REFERENCES]


def _site(token: str) -> str:
    token = _SAME_SITE.get(token, token)
    return token.replace("FP", "Fp").replace("Z", "z")


def _sites(tokens: list[str]) -> list[str]:
    """An electrode and its reference, if it has one; nothing if the words are not just that."""
    text = " ".join(_SAME_SITE.get(token, token) for token in tokens)
    if re.fullmatch(_SITE, text):
        return [_site(text)]
    # Beside another electrode, 01 and 02 are O1 and O2 mistyped. Alone, they may be mere numbers.
    text = re.sub(rf"^0([12])(?= ?(?:{_SITE}|LM))", r"O\1", text)
    text = re.sub(rf"^({_SITE} )0([12])$", r"\1O\2", text)
    match = re.fullmatch(rf"({_SITE}) ?(.+)", text)
    if not match:
        return []
    first, reference = _site(match[1]), match[2]
    if re.fullmatch(_SITE, reference):
        return [first, _site(reference)]
    if words.LINKED_MASTOIDS.fullmatch(reference):
        return [first, LINKED]
    if re.fullmatch(r"E3 ?E4(?: 2)?", reference):  # the mean of the outer eye electrodes of Nox SAS
        return [first, "E3E4"]
    return []


def _derivation(sites: list[str], *, to_linked_ears: bool) -> ParsedLabel:
    kind = "EEG"
    if sites[0] in _EYES:
        kind = "EOG"
    elif all(site in (*_MASTOIDS, LINKED) for site in sites):
        kind = OTHER
    lone = sites[0] if len(sites) == 1 else ""
    return ParsedLabel("-".join(sites), kind, lone, to_linked_ears=to_linked_ears)


def _unplaced(label: str, text: str, tokens: list[str]) -> ParsedLabel:
    """A label that is no derivation we know. If it gives a kind, it serves as the name."""
    first = _SAME_SITE.get(tokens[0], tokens[0]) if tokens else ""
    is_averaged = len(tokens) == 2 and tokens[1] in ("AVG", "AV", "AVE", "AVR", "CAR")
    if "EOG" in text or (first in _EYES and is_averaged):
        return ParsedLabel(label, "EOG")
    if first in _MASTOIDS and not any(re.fullmatch(_SCALP, token) for token in tokens):
        return ParsedLabel(label, OTHER)
    if re.fullmatch(_SCALP, first) and (is_averaged or text.startswith("EEG")):
        return ParsedLabel(label, "EEG")
    # A headband's "EEG left ear" may be its only EEG, but a bare "EEG AUX" is an empty socket.
    if text.startswith("EEG") and not re.search(r"\bAUX|^EEG (?:REF|GND|GROUND)$", text):
        return ParsedLabel(label, "EEG", is_vague=True)
    return ParsedLabel(label, OTHER, is_vague=True)


def opposite_mastoid(site: str) -> str:
    return "M1" if site[-1] in "02468" else "M2"


def display_order(name: str, kind: str) -> tuple[int, int, str]:
    """As scorers arrange traces: eyes, EEG from front to back, chin, heart."""
    front_to_back = "FCTPO".find(name[0]) % 6 if kind == "EEG" else 0
    return ("EOG", "EEG", "EMG", "ECG").index(kind), front_to_back, name
