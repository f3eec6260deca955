"""Recognise a column's role and unit from its heading."""

import re
from functools import lru_cache

from engine.recordings.hypnograms.vocabulary import parse_stage_word
from engine.recordings.tables import normalize_text

TIME_HEADING_ROLES = ("onset", "time", "end", "duration", "epoch", "date")

_UNITS = {
    "s": "s|sec|secs|seconds?|sekunden|secondes|segundos|secondi",
    "ms": "ms|msec|milliseconds?",
    "min": "min|mins|minutes?|minuten|minutos",
    "h": "h|hr|hrs|hours?|stunden",
    "epochs": "epochs?|epochen|epoques?|ep",
    "clock": "hh mm ss( (ms|fff|xxx))?|hh mm|h min s",
    "mm:ss": "mm ss|min sec|min s",
}
_QUALIFIER = (
    r"((sleep ?)?stage|epoch|bout|event|phase|period|rel|relative|abs|absolute|local|utc|unix|posix|real)? ?"
)
_STAGE = (
    r"(sleep ?)?(stages?|stg|staging|stadium|schlafstadium|stade|stadio|estadio|fase|etapa|hypno(gram+e?)?)"
)
_ROLES = {
    "end": rf"{_QUALIFIER}(end|ends|stop|until|to|bis|ende|fin|fine|last) ?(time|zeit)?|(heure|hora) de fin",
    "duration": rf"{_QUALIFIER}(duration|dur|length|len|dauer|duree|duracion|durata|duracao|duur)|n|count",
    "onset": rf"{_QUALIFIER}(onset|start|begin|from|von|first|beginn|anfangszeit|startzeit"
    r"|debut|inicio|inizio) ?(time)?|(heure|hora) de (debut|inicio)",
    "time": rf"{_QUALIFIER}(time|t|clock|time ?stamp|date ?time|elapsed|zeit|uhrzeit"
    r"|heure|temps|hora|ora|tijd)( ?time| of day| elapsed)?|unix|posix",
    "epoch": r"(epoch|epochs|epoche|epoque|epoca|page|ep|epo) ?(no|nr|number|num|index|idx|id|n)?",
    "date": r"(start )?date|datum|fecha|data",
    "other": r".*\b(\w*pos|\w*position|posture|\w*lage|prev\w*|next|conf\w*|prob\w*|p|quality"
    r"|art[ei]fa[ck]t\w*|arousals?|spo2|hr|sex|gender|cycle|subject|patient|channels?"
    r"|location|side|\w*samples?|origin)\b.*",
    "event": r"events?|event ?(type|name|concept)|trial type|annotations?|description|class"
    r"|evenement|ereignis|evento|type|name|text|comments?|notes?",
    "stage": rf"(\w+ ){{0,3}}(epoch|manual|auto|user)?{_STAGE}( \w+| de sommeil)?|(scorer|rater) ?\w*",
    "weak stage": r"scor(e|ed|ing)|labels?|state|value|code|phase",
}
_MODEL_WORDS = re.compile(
    r"\b(auto\w*|ai|model|pred\w*|machine|algo\w*|cast|computer|classifier|yasa|u ?sleep|cnn)\b"
)


def _words(heading: str) -> str:
    """Normalise a heading, and split any camelCase in it."""
    return normalize_text(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))


@lru_cache(maxsize=4096)
def role_and_unit(heading: str) -> tuple[str | None, str | None]:
    """Return a key of `_ROLES` and one of the units that --columns takes. Either may be None."""
    words = _words(heading)
    if heading.endswith(":") or not words:
        return None, None
    for unit, spellings in _UNITS.items():
        match = re.fullmatch(rf"(.*?) ?(\bin )?\b({spellings})", words)
        if not match:
            continue
        if before_unit := match[1]:
            role = _role(before_unit)
            if role in ("end", "duration", "onset", "time"):
                return role, unit
        elif unit != "epochs" and len(words) > 2:
            return "time", unit
    role = _role(words)
    if role != "stage" and parse_stage_word(heading) is not None:
        return None, None
    if role in ("time", "onset", "end") and re.search(r"elapsed|\brel", words):
        return role, "elapsed"
    return role, None


def _role(words: str) -> str | None:
    for role, pattern in _ROLES.items():
        if re.fullmatch(pattern, words):
            return role
    return None


def role_of(heading: str) -> str | None:
    """Return a key of `_ROLES`, or None for an unknown heading or a label such as "Sleep stage W"."""
    role, _ = role_and_unit(heading)
    if role == "stage" and parse_stage_word(heading) is not None:
        return None
    return role


def names_a_model(heading: str) -> bool:
    """Return whether the heading says that its column was scored automatically."""
    return bool(_MODEL_WORDS.search(_words(heading)))
