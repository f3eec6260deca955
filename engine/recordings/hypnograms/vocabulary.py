"""Stage labels of the AASM, of R&K and of infant scoring, in the main European languages."""

import re
from functools import lru_cache

from engine.domain.stages import Stage
from engine.recordings.clock import parse_number
from engine.recordings.tables import SPREADSHEET_ERROR, fold

_FILLER = re.compile(
    r"\b(sleep|stages?|stadium|schlafstadium|schlaf|stade|sommeil|stadio|sonno|fase|etapa|estadio|estagio"
    r"|sueno|sono|slaap|slaapstadium|somn|de|du|di|del|en)\b|^(sleep)?stage"
)
_WORDS = {
    Stage.W: "w wk wake awake wakefulness waking wach eveil veille veglia sveglio vigilia despierto acordado "
    "wakker waak vaken vagen valve czuwanie s0",
    Stage.REM: "r rem paradoxal paradoxical sp mor active as actif agite aktiver aktiv attivo activo "
    "ativo actieve",
    Stage.N3: "sws deep tief tiefschlaf profond lentprofond profundo profondo n34 s34",
    Stage.UNSCORED: "u uns unscored unstaged unknown notscored notstaged nostage undefined none na "
    "nan null "
    "mt m movement "
    "movementtime mvt bewegung mouvement movimiento movimento beweging a art artefact artifact artefakt "
    "artefatto l indeterminate is t transitional indetermine nonscore unbewertet disconnected disconnection",
}
_UNDIVIDED = "n nr nrem nonrem quiet qs calme ruhiger ruhig quieto tranquilo rustige"
_STAGE_OF = {word: stage for stage, words in _WORDS.items() for word in words.split()}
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
_ENDING = re.compile(
    r"((stop|end)( of)?( (recording|record|study|file|scoring))?|recording (stop|end)\w*|ende|fin|eof)"
)
STAGE_OF_NAME = {stage.name: stage for stage in Stage if stage >= 0} | {
    "NREM": Stage.N2,
    "Sleep": Stage.N2,
    "?": Stage.UNSCORED,
}
"""The names that codes can have. Undivided sleep is kept as N2, in a scoring that is marked as coarse."""


def is_spreadsheet_error(text: str) -> bool:
    return bool(SPREADSHEET_ERROR.fullmatch(text))


@lru_cache(maxsize=4096)
def is_event_word(label: str) -> bool:
    """Whether it names something that sleep labs mark besides stages."""
    return bool(_EVENT.search(fold(label)) or _TRIGGER.fullmatch(label))


@lru_cache(maxsize=4096)
def is_ending(label: str) -> bool:
    return bool(_ENDING.fullmatch(fold(label)))


def says_stage(label: str) -> bool:
    return bool(re.search(r"\b(stage|stadium|stade|stadio|fase)\b", fold(label)))


def name_of_word(label: str) -> str | None:
    """One of `STAGE_OF_NAME`; None for a bare number and for any unknown word."""
    stage = stage_of_word(label)
    if stage is None:
        return None
    if stage == Stage.UNSCORED:
        return "?"
    return {"three-stage": "NREM", "sleep-wake": "Sleep"}.get(finest_task(label), stage.name)


def _core(label: str) -> str:
    """The label without words such as "sleep stage"; NSRR's trailing "|2" goes too."""
    return _FILLER.sub("", fold(label.partition("|")[0])).replace(" ", "")


@lru_cache(maxsize=4096)
def stage_of_word(label: str) -> Stage | None:
    """None for a bare number, whose meaning depends on the source, and for any unknown word."""
    if parse_number(label) is not None or _TRIGGER.fullmatch(label):
        return None
    if is_spreadsheet_error(label) or fold(label).endswith("no stage"):
        return Stage.UNSCORED
    if finest_task(label) != "five-stage":
        return Stage.N2
    core = _core(label)
    if not core:
        return Stage.UNSCORED if "?" in label or not fold(label) else None
    if numbered := re.fullmatch(r"(?:n|s|nrem|nonrem|nr)?([1-4]|iv|i{1,3})", core):
        return _NUMBERED[_ROMAN.get(numbered[1], numbered[1])]
    return _STAGE_OF.get(core, _NUMBERED.get(core) if "stag" in label.lower() else None)


@lru_cache(maxsize=4096)
def finest_task(label: str) -> str:
    """The finest task that a label can serve. Quiet sleep, plain NREM and plain sleep are kept as N2."""
    if fold(label) in ("sleep", "asleep", "sleep stage sleep"):
        return "sleep-wake"
    return "three-stage" if _core(label) in _UNDIVIDED.split() else "five-stage"


@lru_cache(maxsize=4096)
def lights_event(text: str) -> str | None:
    folded = fold(text)
    return next((switch for switch, pattern in _LIGHTS.items() if pattern.search(folded)), None)


def without_free_text(label: str) -> str:
    """Just the part of an annotation that names a stage or the lights; nothing for any other."""
    if switch := lights_event(label):
        spelled = f"Lights {switch}"
        return spelled if len(label) >= len(spelled) else f"L {switch}"
    stage = label.partition("|")[0]
    return stage if stage_of_word(stage) is not None and (fold(stage) or "?" in stage) else ""
