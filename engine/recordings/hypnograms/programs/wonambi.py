"""Read Wonambi's annotation XML: every epoch, for each rater."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from engine.domain.notices import Code, Notice
from engine.recordings.clock import Clock, parse_clock
from engine.recordings.hypnograms.programs.parsing import lights_mark, number_at, without_blank_scorings
from engine.recordings.hypnograms.raw import RawScoring
from engine.recordings.hypnograms.source import HypnogramFile, elements_named, fields_of, tag_of
from engine.recordings.hypnograms.vocabulary import lights_event
from engine.recordings.signals.signal_file import Mark
from engine.support.words import counted


def read(source: HypnogramFile) -> list[RawScoring] | None:
    root = source.xml
    if root is None or tag_of(root) != "annotations":
        return None
    raters = [child for child in root if tag_of(child) == "rater"]
    datasets = [fields_of(child) for child in root if tag_of(child) == "dataset"]
    if not raters and not datasets:
        return None
    start = None
    if datasets:
        start = parse_clock(datasets[0].get("start_time", ""))
    return without_blank_scorings([_scoring(source, rater, start) for rater in raters])


def _scoring(source: HypnogramFile, rater: Element, start: Clock | None) -> RawScoring:
    scoring = RawScoring(list(_lights(source, rater)), start=start, scorer=rater.get("name", ""))
    poor = 0
    for number, epoch in enumerate(map(fields_of, elements_named(rater, "epoch")), 1):
        onset = number_at(source, f"epoch {number}", epoch.get("epoch_start", ""))
        end = number_at(source, f"epoch {number}", epoch.get("epoch_end", ""))
        scoring.marks.append(Mark(epoch.get("stage", ""), onset, end - onset))
        if number == 1 and end > onset:
            scoring.epoch_seconds = end - onset
        poor += epoch.get("quality") == "Poor"
    if poor:
        text = f"The file marks {counted(poor, 'epoch')} as poor signal. The stages were kept as scored."
        scoring.warnings.append(Notice(Code.SIGNAL_QUALITY, text))
    return scoring


def _lights(source: HypnogramFile, rater: Element) -> Iterator[Mark]:
    for bookmark in map(fields_of, elements_named(rater, "bookmark")):
        name = bookmark.get("bookmark_name", "")
        if lights_event(name):
            yield lights_mark(
                name, number_at(source, "a lights bookmark", bookmark.get("bookmark_start", ""))
            )
    for kind in elements_named(rater, "event_type"):
        name = kind.get("type", "")
        if lights_event(name):
            for event in map(fields_of, kind):
                yield lights_mark(name, number_at(source, "a lights event", event.get("event_start", "")))
