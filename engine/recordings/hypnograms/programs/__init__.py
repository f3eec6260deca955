"""Register the readers of scoring programs' own formats.

To add one, write a module and add a line to `READERS`.
"""

from collections.abc import Callable

from engine.recordings.hypnograms.programs import (
    alice,
    cyberpsg,
    edfbrowser,
    elan,
    luna,
    scoringhero,
    snooz,
    twin,
    visbrain,
    wfdb,
    wonambi,
    zurich,
)
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile

Reader = Callable[[HypnogramFile], list[RawScoring] | None]
"""A reader returns a scoring for each scorer, people first, or None at once for another program's file."""

READERS: dict[str, Reader] = {
    # First, because its binary files can pass for damaged text.
    "WFDB": wfdb.read,
    "Philips Alice": alice.read,
    "Wonambi": wonambi.read,
    "EDFbrowser": edfbrowser.read,
    "CyberPSG": cyberpsg.read,
    "ScoringHero": scoringhero.read,
    "Snooz": snooz.read,
    "Elan": elan.read,
    "Visbrain": visbrain.read,
    "Zurich": zurich.read,
    "Luna": luna.read,
    "Grass Twin": twin.read,
}
SUFFIXES: tuple[str, ...] = (".rml", ".annot", ".eannot", ".vis", ".hyp", ".st", ".ids")
"""These are the suffixes of these programs' files, by which an import finds them in a folder."""


def is_companion(name: str) -> bool:
    """Return whether a file of this name only explains a hypnogram beside it."""
    return name.lower().endswith((visbrain.DESCRIPTION_ENDING, wfdb.HEADER_SUFFIX))
