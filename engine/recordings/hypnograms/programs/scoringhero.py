"""Read ScoringHero's JSON: a list of epochs, then a list of events."""

from itertools import chain
from typing import Any

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.recordings.hypnograms.programs.parsing import lights_mark, number_at, unreadable
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark
from engine.support.words import counted

_KEYS = {"start", "end", "stage", "digit"}


def read(source: HypnogramFile) -> list[RawScoring] | None:
    if not _is_scoring(source.json):
        return None
    epochs, *event_lists = source.json
    scoring = RawScoring([], legend={"inconclusive": "?"})
    unclean = 0
    for number, epoch in enumerate(epochs, 1):
        place = f"epoch {number}"
        if not isinstance(epoch, dict):
            raise unreadable(source, place, "has no stage")
        onset = number_at(source, place, str(epoch.get("start")))
        end = number_at(source, place, str(epoch.get("end")))
        scoring.marks.append(Mark(str(epoch.get("stage") or "?"), onset, end - onset, _origin(epoch)))
        if number == 1 and end > onset:
            scoring.epoch_seconds = end - onset
        unclean += epoch.get("clean") == 0
    if unclean:
        text = f"The file marks {counted(unclean, 'epoch')} as not clean. The stages were kept as scored."
        scoring.warnings.append(Notice(Code.SIGNAL_QUALITY, text))
    for event in chain.from_iterable(event_lists):
        if isinstance(event, dict) and lights_event(str(event.get("event"))):
            onset = number_at(source, "a lights event", str(event.get("start")))
            scoring.marks.append(lights_mark(str(event["event"]), onset))
    return [scoring]


def _is_scoring(content: Any) -> bool:
    if not isinstance(content, list) or len(content) not in (1, 2):
        return False
    if not all(isinstance(part, list) for part in content) or not content[0]:
        return False
    return isinstance(content[0][0], dict) and content[0][0].keys() >= _KEYS


def _origin(epoch: dict[str, Any]) -> Origin | None:
    """Return the epoch's origin. Any source but "human" is the name of a model, such as YASA or GSSC."""
    if str(epoch.get("source") or "human").lower() == "human":
        return None
    return Origin.MODEL
