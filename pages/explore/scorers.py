"""Scorers: how far they agree, and whose labels are learned from."""

from collections import Counter

import streamlit as st

from engine.charts.cohort.overviews import pairs_figure, scorers_figure
from engine.cohort.scorers import scorers_of, scorers_revision
from engine.exploration.sample import CohortSample
from engine.exploration.scorer_agreement import ScorerAgreement, measure_agreement
from engine.importing.references import set_references
from engine.support.cache import Cache
from engine.support.words import counted
from pages.explore import controls
from pages.shared import forms, session
from pages.shared.figures import show_figure
from pages.shared.text import md, show_notes

_CONSENSUS = ""
_REFERENCES = Cache(64)  # an entry for each filter


def _references(sample: CohortSample, found: ScorerAgreement) -> str:
    workspace, counts = sample.workspace, Counter[str]()
    for night in map(workspace.store.cohort.recording, found.recording_ids):
        reference = workspace.store.scorings.reference_of(night)
        name = next(
            (name for name, own in scorers_of(workspace, night).items() if own is reference),
            "another scoring",
        )
        counts["the consensus" if reference and reference.head.kind == "consensus" else name] += 1
    return ", ".join(f"{name} in {counted(count, 'night')}" for name, count in counts.most_common(4))


def _show_reference(sample: CohortSample, found: ScorerAgreement) -> None:
    key = (sample.workspace.folder, sample.cohort.model_dump_json())
    version = (scorers_revision(sample.workspace), found.recording_ids)
    now = _REFERENCES.get(key, version, lambda: _references(sample, found))
    with st.form("reference"):
        st.markdown(f"Models learn from the reference, and are judged by it. It is now {md(now)}.")
        with st.container(horizontal=True, vertical_alignment="bottom"):
            options = [_CONSENSUS, *found.scorers["scorer"]]
            scorer = st.selectbox(
                "Reference", options, format_func=lambda name: name or "The consensus", width=220
            )
            is_pressed = forms.submit_button("Set as reference")
        st.caption(
            "The consensus is the majority's stage. A tie goes to the scorer who agrees best with the rest "
            "that night, so of two scorers it is the first. Each scorer's own labels are kept."
        )
        if is_pressed:
            changed = set_references(session.workspace(), found.recording_ids, scorer or None)
            forms.apply_change(lambda: f"The reference of {counted(len(changed), 'night')} changed.")


def show_scorers(sample: CohortSample) -> None:
    found = measure_agreement(sample)
    st.info(md(found.sentence), icon=":material/lightbulb:")
    left, right = st.columns(2, gap="large")
    with left:
        show_figure(pairs_figure(found), controls.subtitle(sample))
    with right:
        show_figure(scorers_figure(found.scorers), controls.subtitle(sample))
        _show_reference(sample, found)
    show_notes(found.notes)
