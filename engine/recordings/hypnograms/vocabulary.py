"""Recognise the stage labels of the AASM, of R&K and of infant scoring, in the main European languages."""

import re
from functools import lru_cache

from engine.domain.stages import Stage
from engine.recordings.clock import parse_number
from engine.recordings.tables import SPREADSHEET_ERROR, normalize_text

_FILLER = re.compile(
    r"\b(sleep|stages?|stadium|schlafstadium|schlaf|stade|sommeil|stadio|sonno|fase|etapa|estadio|estagio"
    r"|sueno|sono|slaap|slaapstadium|somn|de|du|di|del|en)\b|^(sleep)?stage"
)
_ARTEFACT_WORDS = "a art artefact artifact artefakt artefatto"
_WORDS = {
    Stage.W: "w wk wake awake wakefulness waking wach eveil veille veglia sveglio vigilia despierto acordado "
    "wakker waak vaken vagen valve czuwanie s0",
    Stage.REM: "r rem paradoxal paradoxical sp mor active as actif agite aktiver aktiv attivo activo "
    "ativo actieve",
    Stage.N3: "sws deep tief tiefschlaf profond lentprofond profundo profondo n34 s34",
    Stage.UNSCORED: "u uns unscored unstaged unknown notscored notstaged nostage undefined none na "
    "nan null "
    "mt m movement "
    "movementtime mvt bewegung mouvement movimiento movimento beweging "
    f"{_ARTEFACT_WORDS} "
    "l indeterminate is t transitional indetermine nonscore unbewertet disconnected disconnection",
}
_UNDIVIDED_NREM = "n nr nrem nonrem quiet qs calme ruhiger ruhig quieto tranquilo rustige"
_STAGE_OF_WORD = {word: stage for stage, words in _WORDS.items() for word in words.split()}
_NUMBERED = {"0": Stage.W, "1": Stage.N1, "2": Stage.N2, "3": Stage.N3, "4": Stage.N3, "5": Stage.REM}
_ROMAN = {"i": "1", "ii": "2", "iii": "3", "iv": "4"}
_LIGHT = r"(lights?|l|licht|lumieres?|luz|luces|luci|luce)"
_LIGHTS = {
    "off": re.compile(rf"\b{_LIGHT} ?(off|out|aus|eteintes?|apagadas?|spente|spenta|uit)\b"),
    "on": re.compile(rf"\b{_LIGHT} ?(on|an|ein|allumees?|encendidas?|accese|accesa|aan)\b"),
}


_TRIGGER = re.compile(r"[SR] {2}\d|(Stimulus|Response)/.*")
_EVENT = re.compile(
    r"arous|micro ?eveil|apn|hyp(op| [ocm]\b)|desat|spo2|sao2|snor|schnarch|ronfl|\brera\b|\bp?lms?\b"
    r"|limb|\bleg\b|\bm?cap\b|spindle|spindel|k ?complex|position|supine|prone|upright|\bleft\b|\bright\b"
    r"|montage|impedan|calib|biocal|recording|\bgain\b|filter|video|\bc?[abi]?pap\b|cardi|tachy|brady|resp"
    r"|flow|cough|brux|note|comment|marker|trigger|stimul|segment|\beyes?\b|blink|teeth|bathroom|toilet"
)
_END_MARKER = re.compile(
    r"((stop|end)( of)?( (recording|record|study|file|scoring))?|recording (stop|end)\w*|ende|fin|eof)"
)
STAGE_OF_NAME = {stage.name: stage for stage in Stage if stage >= 0} | {
    "NREM": Stage.N2,
    "Sleep": Stage.N2,
    "?": Stage.UNSCORED,
}
"""These are the meanings that a label can have.

Undivided sleep is stored as N2, in a scoring marked as coarse.
"""


def is_spreadsheet_error(text: str) -> bool:
    return bool(SPREADSHEET_ERROR.fullmatch(text))


@lru_cache(maxsize=4096)
def is_event_word(label: str) -> bool:
    """Return whether the label names something that sleep labs mark besides stages."""
    return bool(_EVENT.search(normalize_text(label)) or _TRIGGER.fullmatch(label))


@lru_cache(maxsize=4096)
def is_end_marker(label: str) -> bool:
    """Return whether the label marks the end of the recording or of its scoring."""
    return bool(_END_MARKER.fullmatch(normalize_text(label)))


def mentions_stage(label: str) -> bool:
    return bool(re.search(r"\b(stage|stadium|stade|stadio|fase)\b", normalize_text(label)))


def stage_name_of(label: str) -> str | None:
    """Return a key of `STAGE_OF_NAME`, or None for a bare number or an unknown word."""
    stage = parse_stage_word(label)
    if stage is None:
        return None
    if stage == Stage.UNSCORED:
        return "?"
    return {"three-stage": "NREM", "sleep-wake": "Sleep"}.get(finest_task(label), stage.name)


@lru_cache(maxsize=4096)
def is_artefact_word(label: str) -> bool:
    return _core(label) in _ARTEFACT_WORDS.split()


def is_sleep_or_wake(label: str) -> bool:
    stage = parse_stage_word(label)
    return stage is not None and stage >= 0


def _core(label: str) -> str:
    """Return the label without words such as "sleep stage", and without NSRR's trailing "|2"."""
    return _FILLER.sub("", normalize_text(label.partition("|")[0])).replace(" ", "")


@lru_cache(maxsize=4096)
def parse_stage_word(label: str) -> Stage | None:
    """Return the stage, or None for an unknown word or a bare number, whose meaning depends on the source."""
    if parse_number(label) is not None or _TRIGGER.fullmatch(label):
        return None
    if is_spreadsheet_error(label) or normalize_text(label).endswith("no stage"):
        return Stage.UNSCORED
    if finest_task(label) != "five-stage":
        return Stage.N2
    core = _core(label)
    if not core:
        if "?" in label or not normalize_text(label):
            return Stage.UNSCORED
        return None
    if numbered := re.fullmatch(r"(?:n|s|nrem|nonrem|nr)?([1-4]|iv|i{1,3})", core):
        return _NUMBERED[_ROMAN.get(numbered[1], numbered[1])]
    if core in _NUMBERED and "stag" in label.lower():  # "Stage 0" and "Stage 5" follow R&K.
        return _NUMBERED[core]
    return _STAGE_OF_WORD.get(core)


@lru_cache(maxsize=4096)
def finest_task(label: str) -> str:
    """Return the task with the most classes that the label can serve: "NREM" cannot serve five stages."""
    if normalize_text(label) in ("sleep", "asleep", "sleep stage sleep"):
        return "sleep-wake"
    if _core(label) in _UNDIVIDED_NREM.split():
        return "three-stage"
    return "five-stage"


@lru_cache(maxsize=4096)
def lights_event(text: str) -> str | None:
    """Return "off" or "on" if the text notes that the lights were switched, or else None."""
    words = normalize_text(text)
    for switch, pattern in _LIGHTS.items():
        if pattern.search(words):
            return switch
    return None


def without_free_text(label: str) -> str:
    """Return only the part of an annotation that names a stage or the lights, which is never longer."""
    if switch := lights_event(label):
        spelled = f"Lights {switch}"
        return spelled if len(label) >= len(spelled) else f"L {switch}"
    stage = label.partition("|")[0]
    if parse_stage_word(stage) is not None and (normalize_text(stage) or "?" in stage):
        return stage
    return ""
