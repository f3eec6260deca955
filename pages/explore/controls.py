"""Show the controls that several views of Explore share. Each keeps its value in the URL."""

from collections.abc import Sequence
from typing import Any

import streamlit as st

from engine.cohort.channels import EXCLUDED, is_excluded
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
_DEFAULT_STAGE = "N2"
_NO_SPLIT = ""


def subtitle(sample: CohortSample) -> str:
    """Return what a downloaded figure says of its cohort. The figure itself adds the size of its sample."""
    parts = []
    if sample.synthetic:
        parts.append("Synthetic data, not real sleep")
    if conditions := filter_in_words(sample.cohort):
        parts.append(conditions)
    return " · ".join(parts)


def not_on_offer(value: str) -> str:
    return "which is not on offer for these nights."


def pick(label: str, url_key: str, options: Sequence[str], default: str | None = None, **more: Any) -> str:
    """Show a select box for a key of the URL, and return its value."""
    value = url_state.current(url_key, options, label.lower(), default, explain=not_on_offer)
    more.setdefault("width", 230)
    return widgets.select(label, url_key, value, options, **more)


def _default_attribute(sample: CohortSample) -> str | None:
    """Return the first attribute that varies among these nights, or else the first of all."""
    attributes = sample.table.attributes
    for name in attributes:
        if sample.nights[name].nunique() > 1:
            return name
    return attributes[0] if attributes else None


def pick_attribute(sample: CohortSample, label: str) -> str:
    attributes = sample.table.attributes
    if not attributes:
        raise InputError(
            "These people",
            "they have no attributes, such as age or diagnosis",
            "Import a subject table, or enter them under Edit on the Cohort page.",
        )
    default = _default_attribute(sample)
    value = url_state.current("by", attributes, "attribute", default, explain=not_on_offer)
    return widgets.select(label, "by", value, attributes, format_func=column_label, width=200)


def split_options(sample: CohortSample) -> list[str]:
    """Return the attributes that Table 1 can be split by, and lastly the option not to split it."""
    return [*splitting_attributes(sample), _NO_SPLIT]


def pick_stage() -> str:
    return pick("Stage", "stage", STAGE_NAMES, _DEFAULT_STAGE, width=100)


def pick_channel(sample: CohortSample, channels: list[Channel]) -> Channel:
    def explain(name: str) -> str:
        if is_excluded(name, sample.recordings):
            return f"which is {EXCLUDED}."
        return not_on_offer(name)

    by_name = {channel.name: channel for channel in channels}
    name = url_state.current("channel", list(by_name), "channel", explain=explain)
    return by_name[widgets.select("Channel", "channel", name, list(by_name), width=160)]


def click_key(name: str) -> str:
    """Return the widget key for a chart or table in which a click calls `open_night`."""
    return f"{name} {st.session_state.get('explore clicks', 0)}"


def open_night(recording_id: str) -> None:
    # This changes every `click_key`, so that the click is not still selected when the user comes back.
    st.session_state["explore clicks"] = st.session_state.get("explore clicks", 0) + 1
    url_state.go("night", night=recording_id, epoch=None, scoring=None, against=None)


def _url_value(url_key: str, options: Sequence[str], default: Any) -> Any:
    value = url_state.get(url_key)
    return value if value in options else default


def report_options(sample: CohortSample) -> CohortReportOptions:
    """Return what is chosen in every view, for the printable report."""
    attributes = sample.table.attributes
    splits = split_options(sample)
    return CohortReportOptions(
        alignment=_url_value("align", list(ALIGNMENTS), "onset"),
        sort_by=_url_value("sort", [*attributes, *MEASURES], None),
        variable=url_state.get("measure") or DEFAULT_MEASURE,
        by=_url_value("by", attributes, _default_attribute(sample)),
        channel=url_state.get("channel"),
        stage=_url_value("stage", STAGE_NAMES, _DEFAULT_STAGE),
        recipe=draft.recipe(),
        split=_url_value("split", splits, splits[0]) or None,
    )
