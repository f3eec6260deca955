"""Night: one night's signals under its scorings, to review, correct and report."""

from functools import partial

import streamlit as st

from engine.cohort.freshness import scoring_notes
from pages.night import actions, display_settings, epoch_panel, review_panel, state, viewer
from pages.night.contributions import show_drivers
from pages.night.report import show_report
from pages.night.state import NOTHING, Shown, is_unbegun
from pages.shared import forms, layout, session, url_state, widgets
from pages.shared.text import md, show_messages, show_notes


def _show_pickers(now: Shown) -> None:
    recordings = list(session.workspace().store.cohort.recordings())
    names = {
        key: "New: score it yourself" if is_unbegun(scoring) else scoring.head.label
        for key, scoring in now.offered.items()
    }
    others = {key: name for key, name in names.items() if key != now.key and not is_unbegun(now.offered[key])}
    select = partial(widgets.select, label_visibility="collapsed")
    select("Night", "night", now.recording.id, recordings, resets=["epoch", "against"], width=170)
    if now.key:
        select("Scoring", "scoring", now.key, list(names), format_func=names.get)
    if others:
        labels = {key: f"Against {name}" for key, name in others.items()} | {NOTHING: "Compare with nothing"}
        against = now.other_key if now.other_key in labels else NOTHING
        select("Compare with", "against", against, list(labels), format_func=labels.get)
    elif not now.key or now.is_blank:
        layout.link_to_page("score", "This night has no scoring yet: let a model score it")
    if now.recording.has_signals:
        display_settings.show_page_length(now)
        display_settings.show_display(now)


def _show_stale_links(now: Shown) -> None:
    url_state.current("night", list(session.workspace().store.cohort.recordings()), "night")
    url_state.current("scoring", list(now.offered), "scoring")
    url_state.current("epoch", [str(now.epoch + 1)], "epoch")


def _help_text(now: Shown) -> str:
    text = "← and → page; click the hypnogram to jump; drag on a trace to measure it."
    if any(channel.kind == "EEG" and channel.is_calibrated for channel in now.recording.channels):
        text += " Dashed lines are 75 µV apart."
    return f"{review_panel.KEY_HELP}  \n{text}" if review_panel.is_reviewing(now) else text


if not session.workspace().store.cohort.recordings():
    layout.header("Night")
    layout.stop_if_no_recordings()
viewer.handle_actions(actions.act)
now = state.shown()
layout.header("Night", synthetic=now.recording.synthetic, controls=lambda: _show_pickers(now))
notes = scoring_notes(now.recording, now.scoring) if now.scoring else []
with st.container(gap="xsmall"):
    _show_stale_links(now)
    show_messages([note for note in notes if note.code.is_prominent])
    signals, panel = st.container(key="night").columns([9, 2.8])
with signals, st.container(gap="xxsmall"):
    viewer.show_viewer(now, review_panel.keys(now), reviewing=review_panel.is_reviewing(now))
    if now.recording.has_signals:
        st.caption(_help_text(now))
with panel, st.container(gap="xxsmall"):
    epoch_panel.show_epoch(now)
    epoch_panel.show_jumps(now)
    review_panel.show_review(now)
    epoch_panel.show_hinge(now)
    epoch_panel.show_remarks(now)
with st.container():
    show_drivers(now)
    show_notes(note for note in notes if not note.code.is_prominent)
    forms.show_confirmation()
if now.scoring and not now.is_blank:
    with st.expander(
        f"Sleep report and downloads: {md(now.scoring.head.label)}", key="report", on_change="rerun"
    ) as report:
        if report.open:
            show_report(now)
