"""Show the Night page: one night's signals under its scorings, to review, correct and report."""

from functools import partial

import streamlit as st

from engine.cohort.freshness import scoring_notes
from engine.scoring import ownership
from engine.store.records import Scoring, coverage_of
from pages.night import actions, display_settings, epoch_panel, review_panel, viewer
from pages.night.contributions import show_contributions
from pages.night.report import show_report
from pages.night.scorers import show_scorers
from pages.night.state import NO_SCORING_KEY, NightView, current_view, is_blank
from pages.shared import forms, layout, session, url_state, widgets
from pages.shared.text import md, show_messages, show_notes

_select = partial(widgets.select, label_visibility="collapsed")


def _scoring_label(view: NightView, scoring: Scoring) -> str:
    if is_blank(scoring):
        return "New: score it yourself"
    if not ownership.is_own(session.workspace(), scoring):
        return view.label_of(scoring)
    if view.is_reference(scoring):
        return f"Yours, the reference: {scoring.head.label}"
    return f"Yours: {scoring.head.label}"


def _compared_label(view: NightView, scoring: Scoring) -> str:
    if view.is_reference(scoring):
        return f"Against the reference: {scoring.head.label}"
    return f"Against {scoring.head.label}"


def _show_scoring_pickers(view: NightView) -> None:
    labels = {}
    compared_labels = {}
    for key, scoring in view.scorings.items():
        labels[key] = _scoring_label(view, scoring)
        if key != view.scoring_key and not is_blank(scoring):
            compared_labels[key] = _compared_label(view, scoring)
    if view.scoring_key:
        _select("Scoring", "scoring", view.scoring_key, list(labels), format_func=labels.get)
    if compared_labels:
        compared_labels[NO_SCORING_KEY] = "No comparison"
        key = view.compared_key if view.compared_key in compared_labels else NO_SCORING_KEY
        _select("Compare with", "against", key, list(compared_labels), format_func=compared_labels.get)
    elif not view.scoring_key or view.shows_blank_scoring:
        layout.link_to_page("score", "This night has no scoring yet: let a model score it")


def _show_pickers(view: NightView) -> None:
    recording_ids = list(session.workspace().store.cohort.recordings())
    _select("Night", "night", view.recording.id, recording_ids, resets=["epoch", "against"], width=170)
    _show_scoring_pickers(view)
    if view.recording.has_signals:
        display_settings.show_page_length(view)
        display_settings.show_display_menu(view)


def _warn_of_stale_link(view: NightView) -> None:
    url_state.current("night", list(session.workspace().store.cohort.recordings()), "night")
    url_state.current("scoring", list(view.scorings), "scoring")
    url_state.current("epoch", [str(view.epoch + 1)], "epoch")


def _help_text(view: NightView) -> str:
    text = "← and → turn the page. Click the hypnogram to jump, and drag on a trace to measure it."
    if any(channel.kind == "EEG" and channel.is_calibrated for channel in view.recording.channels):
        text += " Dashed lines are 75 µV apart."
    if review_panel.is_reviewing(view):
        text = f"{review_panel.KEY_HELP}  \n{text}"
    return text


if not session.workspace().store.cohort.recordings():
    layout.header("Night")
    layout.stop_if_no_recordings()
viewer.follow_browser()
review_panel.follow_own_version()
view = current_view()
if view.epoch and not url_state.get("epoch"):
    # The place where the user resumes must not move with a later choice of scoring, or an edit elsewhere.
    actions.show_epoch(view, view.epoch)
layout.header("Night", synthetic=view.recording.synthetic, controls=lambda: _show_pickers(view))
notices = scoring_notes(view.recording, view.scoring) if view.scoring else []
with st.container(gap="xsmall"):
    _warn_of_stale_link(view)
    show_messages([notice for notice in notices if notice.code.is_prominent])
    viewer_column, panel_column = st.container(key="night").columns([9, 2.8])
with viewer_column, st.container(gap="xxsmall"):
    show_scorers(view)
    viewer.show_viewer(view, review_panel.key_bindings(view), is_reviewing=review_panel.is_reviewing(view))
    if view.recording.has_signals:
        st.caption(_help_text(view))
with panel_column, st.container(gap="xxsmall"):
    epoch_panel.show_epoch(view)
    epoch_panel.show_jumps(view)
    review_panel.show_review(view)
    epoch_panel.show_influential_epoch(view)
    epoch_panel.show_flags_and_notes(view)
with st.container():
    show_contributions(view)
    show_notes(notice for notice in notices if not notice.code.is_prominent)
    forms.show_confirmation()
if view.scoring and not view.shows_blank_scoring:
    title = f"Sleep report and downloads: {md(view.scoring.head.label)}"
    if coverage_of(view.recording, view.scoring).is_partial:
        title += " :orange[(partly scored)]"
    with st.expander(title, key="report", on_change="rerun") as expander:
        if expander.open:
            show_report(view.recording, view.scoring, view.compared)
