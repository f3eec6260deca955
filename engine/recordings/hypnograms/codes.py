"""What a hypnogram's numbers mean: from the user, a legend, a sidecar or a known data set. Never guessed."""

import json
import re
from functools import lru_cache
from pathlib import Path

from engine.recordings.clock import parse_number
from engine.recordings.hypnograms.vocabulary import name_of_word
from engine.recordings.tables import read_text
from engine.support.errors import InputError

Codes = dict[str, str]
"""From a label's `code_key` to W, N1, N2, N3, REM, NREM, Sleep or ?."""

PRESETS = {
    "aasm": "0=W,1=N1,2=N2,3=N3,4=REM,-1=?,-2=?,8=?,9=?",
    "isruc": "0=W,1=N1,2=N2,3=N3,5=REM",
    "rk": "0=W,1=N1,2=N2,3=N3,4=N3,5=REM,6=?,9=?",
    "ucd": "0=W,1=REM,2=N1,3=N2,4=N3,5=N3,6=?,7=?,8=?",
}
PRESETS |= {
    "yasa": PRESETS["aasm"],
    "dod": PRESETS["aasm"],
    "profusion": PRESETS["rk"],
    "nsrr": PRESETS["rk"],
}


@lru_cache(maxsize=4096)
def code_key(label: str) -> str:
    """One key for 2, 2.0 and 02, and for a word in any case."""
    number = parse_number(label)
    if number is not None:
        return f"{number + 0:g}"
    return " ".join(re.sub(r'[,;"]', " ", label).casefold().split())  # these would end a pair, or the flag


def parse_stage_codes(text: str | None) -> Codes:
    if not text:
        return {}
    codes: Codes = {}
    for pair in filter(str.strip, re.split(r"[,;]", PRESETS.get(text.strip().lower(), text))):
        code, equals, word = pair.rpartition("=")
        stage = name_of_word(word) if equals and word.strip() else None
        if stage is None or codes.setdefault(code_key(code), stage) != stage:
            raise InputError(
                "Stage codes",
                f"{pair.strip()!r} does not give one code one stage",
                f"Give pairs such as 0=W,1=N1,2=N2,3=N3,5=REM,9=? or a preset: {', '.join(PRESETS)}.",
            )
    return codes


def legend_codes(text: str) -> Codes:
    """Pairs such as "0: Wake" or "REM=5" in a file's comments."""
    word = r"([^\W\d][\w ]*?|\?)"
    readings = [
        re.findall(rf"(?<![\w.])(-?\d+) *[:=] *{word}(?= *(?:[,;)\t]|$| -?\d+ *[:=]))", text, re.MULTILINE),
        [pair[::-1] for pair in re.findall(rf"{word} *[:=] *(-?\d+)(?![\w.:/])", text)],
    ]
    legends = [
        {code_key(code): stage for code, name in pairs if (stage := name_of_word(name)) is not None}
        for pairs in readings
    ]
    best = max(legends, key=len)
    return best if len(set(best.values())) >= 2 else {}


def sidecar_codes(path: Path, column: str) -> Codes:
    """A BIDS column's Levels, from the JSON beside the file or one it inherits from a folder above."""
    if path.suffix.lower() != ".tsv":
        return {}
    entities = set(path.stem.split("_"))
    for folder in list(path.resolve().parents)[:4]:
        inherited = [side for side in folder.glob("*events.json") if set(side.stem.split("_")) <= entities]
        for sidecar in [path.with_suffix(".json"), *sorted(inherited, key=lambda side: -len(side.stem))]:
            if not sidecar.is_file():
                continue
            try:
                levels = json.loads(read_text(sidecar)).get(column, {}).get("Levels", {})
                named = {code_key(code): name_of_word(_level_name(name)) for code, name in levels.items()}
            except (ValueError, AttributeError, RecursionError):
                raise InputError(sidecar, "it is not a valid BIDS sidecar", "Correct its JSON.") from None
            if named:
                return {code: stage for code, stage in named.items() if stage is not None}
    return {}


def _level_name(level: object) -> str:
    return str(level.get("Description", "") if isinstance(level, dict) else level)


def known_layout_codes(path: Path) -> Codes:
    if re.fullmatch(r"ucddb\d+_stage\.txt", path.name, re.IGNORECASE):
        return parse_stage_codes("ucd")
    isruc = re.fullmatch(r"(\d+)_[12]\.txt", path.name)
    if isruc and path.with_name(f"{isruc[1]}.rec").exists():
        return parse_stage_codes("isruc")
    return {}
