"""What a column's heading says that it holds, and in which unit."""

import re
from functools import lru_cache

from engine.recordings.hypnograms.vocabulary import stage_of_word
from engine.recordings.tables import fold

_UNITS = {
    "s": "s|sec|secs|seconds?|sekunden|secondes|segundos|secondi",
    "ms": "ms|msec|milliseconds?",
    "min": "min|mins|minutes?|minuten|minutos",
    "h": "h|hr|hrs|hours?|stunden",
    "epochs": "epochs?|epochen|epoques?|ep",
    "clock": "hh mm ss( (ms|fff|xxx))?|hh mm|h min s",
    "mm:ss": "mm ss|min sec|min s",
}
_OF = (
    r"((sleep ?)?stage|epoch|bout|event|phase|period|rel|relative|abs|absolute|local|utc|unix|posix|real)? ?"
)
_STAGE = (
    r"(sleep ?)?(stages?|stg|staging|stadium|schlafstadium|stade|stadio|estadio|fase|etapa|hypno(gram+e?)?)"
)
_ROLES = {
    "end": rf"{_OF}(end|ends|stop|until|to|bis|ende|fin|fine|last) ?(time|zeit)?|(heure|hora) de fin",
    "duration": rf"{_OF}(duration|dur|length|len|dauer|duree|duracion|durata|duracao|duur)|n|count",
    "onset": rf"{_OF}(onset|start|begin|from|von|first|beginn|anfangszeit|startzeit"
    r"|debut|inicio|inizio) ?(time)?|(heure|hora) de (debut|inicio)",
    "time": rf"{_OF}(time|t|clock|time ?stamp|date ?time|elapsed|zeit|uhrzeit|heure|temps|hora|ora|tijd)"
    r"( ?time| of day| elapsed)?|unix|posix",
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
_BY_A_MACHINE = re.compile(
    r"\b(auto\w*|ai|model|pred\w*|machine|algo\w*|cast|computer|classifier|yasa|u ?sleep|cnn)\b"
)


def _words(heading: str) -> str:
    return fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))


@lru_cache(maxsize=4096)
def role_and_unit(heading: str) -> tuple[str | None, str | None]:
    """A key of `_ROLES` or None, and one of the units that --columns takes."""
    words = _words(heading)
    if heading.endswith(":") or not words:
        return None, None
    for unit, spelled in _UNITS.items():
        found = re.fullmatch(rf"(.*?) ?(\bin )?\b({spelled})", words)
        if found and found[1] and (role := _role(found[1])) in ("end", "duration", "onset", "time"):
            return role, unit
        if found and not found[1] and unit != "epochs" and len(words) > 2:
            return "time", unit
    role = _role(words)
    if role != "stage" and stage_of_word(heading) is not None:
        return None, None
    if role in ("time", "onset", "end") and re.search(r"elapsed|\brel", words):
        return role, "elapsed"
    return role, None


def _role(words: str) -> str | None:
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, words)), None)


def role_of(heading: str) -> str | None:
    """None also for a stage's own name, such as "Sleep stage W"."""
    role = role_and_unit(heading)[0]
    return None if role == "stage" and stage_of_word(heading) is not None else role


def is_a_machines(heading: str) -> bool:
    return bool(_BY_A_MACHINE.search(_words(heading)))
