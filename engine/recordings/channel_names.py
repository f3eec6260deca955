"""From the many spellings of a channel's label to one name and a kind of signal."""

import re
from dataclasses import dataclass

KINDS = ("EEG", "EOG", "EMG", "ECG")
OTHER = "other"
CHIN, HEART = "Chin EMG", "ECG"

_SCALP = r"(?:FP|AF|FT|FC|TP|CP|PO|F|T|C|P|O)(?:Z|10|[1-9])"
_SITE = rf"(?:{_SCALP}|[AM][12]|E[12]|[LR]OC)"
_SAME_SITE = {"A1": "M1", "A2": "M2", "LOC": "E1", "ROC": "E2", "LEOG": "E1", "REOG": "E2"}
_COMMON_REFERENCES = {"REF", "GND", "LE", "CLE", "REFERENCE"}
_NOT_A_SLEEP_SIGNAL = re.compile(
    r"IMP|OHM|Ω|QUAL|LEG|TIB|BEIN|JAMBE|PIERNA|GAMBA|PLM|\b[LR]AT\d?\b|\b[DS]X\d?\b|\bARM|DELT|FDS|MASSET"
    r"|FLOW|RESP|THOR|ABD|CHEST|DIAPH|INTERCOST|SNOR|NASAL|S[AP]O2|CO2|PLETH|PULS|RATE|\bHR\b|\bRR\b|\bOFF\b|STAT"
)
_CHIN_WORD = re.compile(r"CHIN|MENT|KINN|SUBM|MYLO|MILO|QUEIXO|\bKIN\b")
_SIDES = {"E1": {"L", "LEFT", "G", "GAUCHE", "LI", "SIN", "1"}, "E2": {"R", "RIGHT", "D", "DROIT", "RE", "2"}}
_TYPE_WORDS = {"EEG", "EOG", "POL", "PSG"}


@dataclass(frozen=True)
class Reading:
    name: str
    kind: str
    lone_site: str = ""
    """The electrode, when the label names one without its reference."""


def _site(token: str) -> str:
    token = _SAME_SITE.get(token, token)
    return token.replace("FP", "Fp").replace("Z", "z")


def read_label(label: str, unit: str = "") -> Reading:
    text = re.sub(r"[\W_]+", " ", label.upper()).strip()
    other = Reading(label.strip(), OTHER)
    if _NOT_A_SLEEP_SIGNAL.search(text) or re.search(r"ohm|Ω|%|bpm", unit, re.IGNORECASE):
        return other
    if re.search(r"\bE[CK]G", text):
        return Reading(HEART, "ECG")
    if _CHIN_WORD.search(text) or re.fullmatch(r"(PSG )?(EMG ?\d? ?){1,3}(REF)?", text):
        return Reading(CHIN, "EMG")
    if "EMG" in text:
        return other

    tokens = [token for token in text.split() if token not in _TYPE_WORDS | _COMMON_REFERENCES]
    if len(tokens) == 1 and (joined := re.fullmatch(f"({_SITE})({_SITE})", tokens[0])):
        tokens = list(joined.groups())
    if "EOG" in text and tokens:
        side = tokens[0].removeprefix("EOG")
        tokens[0] = next((site for site, words in _SIDES.items() if side in words), tokens[0])
    tokens = [_SAME_SITE.get(token, token) for token in tokens]
    if 1 <= len(tokens) <= 2 and all(re.fullmatch(_SITE, token) for token in tokens):
        sites = [_site(token) for token in tokens]
        lone = sites[0] if len(sites) == 1 else ""
        if sites[0] in ("M1", "M2") and (lone or sites[1] in ("M1", "M2")):
            return Reading("-".join(sites), OTHER, lone)
        return Reading("-".join(sites), "EOG" if sites[0] in ("E1", "E2") else "EEG", lone)
    if "EOG" in text:
        return Reading(label.strip(), "EOG")
    if text.startswith("EEG") or (
        len(tokens) == 2 and re.fullmatch(_SCALP, tokens[0]) and tokens[1] == "AVG"
    ):
        return Reading(label.strip(), "EEG")
    return other


def opposite_mastoid(site: str) -> str:
    return "M1" if site[-1] in "02468" else "M2"


def display_order(name: str, kind: str) -> tuple[int, int, str]:
    """As scorers arrange traces: eyes, EEG from front to back, chin, heart."""
    front_to_back = "FCTPO".find(name[0]) % 6 if kind == "EEG" else 0
    return ("EOG", "EEG", "EMG", "ECG").index(kind), front_to_back, name
