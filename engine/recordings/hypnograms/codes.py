"""Find what numeric stage codes mean, from the user, a legend, a sidecar or a known data set.

Their meaning is never guessed, as sources differ.
"""

import json
import re
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from engine.recordings.clock import parse_number
from engine.recordings.hypnograms.vocabulary import stage_name_of
from engine.recordings.tables import read_text
from engine.support.errors import InputError

Codes = dict[str, str]
"""It maps a label's `code_key` to W, N1, N2, N3, REM, NREM, Sleep or ?."""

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
    """Return one key for 2, 2.0 and 02, and one for a word in any letter case."""
    number = parse_number(label)
    if number is not None:
        return f"{number + 0:g}"  # Adding 0 turns -0 into 0.
    # Commas, semicolons and quotes would end a pair in --stage-codes, or the option itself.
    return " ".join(re.sub(r'[,;"]', " ", label).casefold().split())


def parse_stage_codes(text: str | None) -> Codes:
    """Parse a value of --stage-codes: the name of a preset, or pairs such as "0=W,5=REM"."""
    if not text:
        return {}
    codes: Codes = {}
    for pair in filter(str.strip, re.split(r"[,;]", PRESETS.get(text.strip().lower(), text))):
        code, equals, word = pair.rpartition("=")
        stage = None
        if equals and word.strip():
            stage = stage_name_of(word)
        if stage is None or codes.setdefault(code_key(code), stage) != stage:
            raise InputError(
                "Stage codes",
                f"{pair.strip()!r} does not give one code exactly one stage",
                f"Give pairs such as 0=W,1=N1,2=N2,3=N3,5=REM,9=? or a preset: {', '.join(PRESETS)}.",
            )
    return codes


def _known_stages(pairs: Iterable[tuple[str, str]]) -> Codes:
    """Return those (code, word) pairs whose word names a stage."""
    codes = {}
    for code, word in pairs:
        if stage := stage_name_of(word):
            codes[code_key(code)] = stage
    return codes


def legend_codes(text: str) -> Codes:
    """Find pairs such as "0: Wake" or "REM=5" in a file's comments."""
    word = r"([^\W\d][\w ]*?|\?)"
    code_first = re.findall(
        rf"(?<![\w.])(-?\d+) *[:=] *{word}(?= *(?:[,;)\t]|$| -?\d+ *[:=]))", text, re.MULTILINE
    )
    word_first = [pair[::-1] for pair in re.findall(rf"{word} *[:=] *(-?\d+)(?![\w.:/])", text)]
    legend = max(_known_stages(code_first), _known_stages(word_first), key=len)
    if len(set(legend.values())) < 2:
        return {}
    return legend


def sidecar_codes(path: Path, column: str) -> Codes:
    """Return a BIDS column's Levels, from the JSON beside the file or one inherited from a folder above."""
    if path.suffix.lower() != ".tsv":
        return {}
    entities = set(path.stem.split("_"))
    for folder in list(path.resolve().parents)[:4]:
        inherited = [file for file in folder.glob("*events.json") if set(file.stem.split("_")) <= entities]
        inherited.sort(key=lambda file: -len(file.stem))  # The most specific comes first.
        for sidecar in [path.with_suffix(".json"), *inherited]:
            if not sidecar.is_file():
                continue
            try:
                levels = json.loads(read_text(sidecar)).get(column, {}).get("Levels", {})
                pairs = [(code, _level_name(level)) for code, level in levels.items()]
            except (ValueError, AttributeError, RecursionError):
                raise InputError(sidecar, "it is not a valid BIDS sidecar", "Correct its JSON.") from None
            if pairs:
                return _known_stages(pairs)
    return {}


def _level_name(level: object) -> str:
    if isinstance(level, dict):
        return str(level.get("Description", ""))
    return str(level)


def known_layout_codes(path: Path) -> Codes:
    """Return the codes of the UCD or the ISRUC data set, if the file is named as theirs are."""
    if re.fullmatch(r"ucddb\d+_stage\.txt", path.name, re.IGNORECASE):
        return parse_stage_codes("ucd")
    isruc = re.fullmatch(r"(\d+)_[12]\.txt", path.name)
    if isruc and path.with_name(f"{isruc[1]}.rec").exists():
        return parse_stage_codes("isruc")
    return {}
