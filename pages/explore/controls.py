"""The choices that several views share, each kept in the link."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from engine.cohort.filtering import filter_in_words
from engine.cohort.night_table import column_label
from engine.domain.stages import STAGE_NAMES
from engine.exploration.raster import ALIGNMENTS
from engine.exploration.sample import CohortSample
from engine.exploration.summary import splitting_attributes
from engine.recordings.montage import Channel
from engine.reports.cohort_report import CohortReportOptions
from engine.sleep.definitions import MEASURES
from engine.support.errors import InputError
from pages.shared import draft, url_state, widgets

DEFAULT_MEASURE = "n3_pct"


def subtitle(sample: CohortSample) -> str:
    """For a picture that leaves the page."""
    parts = ["Synthetic data, not real sleep" if sample.synthetic else "", sample.size_text]
    return " · ".join(filter(None, [*parts, filter_in_words(sample.cohort)]))


def pick(label: str, name: str, options: Sequence[str], default: str | None = None, **more: Any) -> str:
    value = url_state.current(name, options, label.lower(), default)
    more.setdefault("width", 230)
    return widgets.select(label, name, value, options, **more)


def _chosen(name: str, options: Sequence[str], default: Any) -> Any:
    return url_state.get(name) if url_state.get(name) in options else default


def usual_attribute(sample: CohortSample) -> str | None:
    """The first that tells some of these people from others."""
    attributes = sample.table.attributes
    return next(
        (name for name in attributes if sample.nights[name].nunique() > 1), next(iter(attributes), None)
    )


def attribute(sample: CohortSample, label: str) -> str:
    if not sample.table.attributes:
        raise InputError(
            "These people",
            "they have no attributes, such as age or diagnosis",
            "Import a subject table, or type them under Edit on the Cohort page.",
        )
    return pick(
        label, "by", sample.table.attributes, usual_attribute(sample), format_func=column_label, width=160
    )


def splits(sample: CohortSample) -> list[str]:
    """What Table 1 can be split by; last, nothing."""
    return [*splitting_attributes(sample), ""]


def stage() -> str:
    return pick("Stage", "stage", STAGE_NAMES, "N2", width=100)


def channel(channels: list[Channel]) -> Channel:
    by_name = {each.name: each for each in channels}
    return by_name[pick("Channel", "channel", list(by_name), width=160)]


def open_night(name: str) -> None:
    # A new key, so that coming back does not find the click still there.
    st.session_state["explore clicks"] = st.session_state.get("explore clicks", 0) + 1
    url_state.go("night", night=name, epoch=None, scoring=None, against=None)


def click_key(name: str) -> str:
    return f"{name} {st.session_state.get('explore clicks', 0)}"


def for_the_report(sample: CohortSample) -> CohortReportOptions:
    attributes = sample.table.attributes
    return CohortReportOptions(
        _chosen("align", list(ALIGNMENTS), "onset"),
        _chosen("sort", [*attributes, *MEASURES], None),
        url_state.get("measure") or DEFAULT_MEASURE,
        _chosen("by", attributes, usual_attribute(sample)),
        url_state.get("channel"),
        _chosen("stage", STAGE_NAMES, "N2"),
        draft.recipe(),
        _chosen("split", splits(sample), splits(sample)[0]) or None,
    )
