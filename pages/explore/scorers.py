"""Show the Scorers view: inter-scorer agreement, and the choice of the reference scoring."""

from collections import Counter

import streamlit as st

from engine.charts.cohort.scorers import scorer_pairs_figure, scorers_figure
from engine.cohort.scorers import scorers_of, scorers_revision
from engine.exploration.sample import CohortSample
from engine.exploration.scorer_agreement import ScorerAgreement, measure_agreement
from engine.importing.references import set_references
from engine.store.records import Recording
from engine.store.workspace import Workspace
from engine.support.cache import Cache
from engine.support.words import counted
from pages.explore import controls
from pages.shared import forms, session
from pages.shared.figures import show_figure
from pages.shared.text import md

_CONSENSUS = ""
_MAX_REFERENCES_NAMED = 4
_REFERENCES = Cache(64)  # There is an entry for each filter.


def _reference_name(workspace: Workspace, recording: Recording) -> str:
    reference = workspace.store.scorings.reference_of(recording)
    if reference and reference.head.kind == "consensus":
        return "the consensus"
    for scorer, scoring in scorers_of(workspace, recording).items():
        if scoring is reference:
            return scorer
    return "another scoring"


def _describe_references(workspace: Workspace, recording_ids: list[str]) -> str:
    """Return whose scoring is the reference in how many nights, such as "anna in 3 nights"."""
    recordings = map(workspace.store.cohort.recording, recording_ids)
    counts = Counter(_reference_name(workspace, recording) for recording in recordings)
    commonest = counts.most_common(_MAX_REFERENCES_NAMED)
    return ", ".join(f"{name} in {counted(count, 'night')}" for name, count in commonest)


def _show_reference_form(sample: CohortSample, agreement: ScorerAgreement) -> None:
    workspace = sample.workspace
    key = (workspace.folder, sample.cohort.model_dump_json())
    version = (scorers_revision(workspace), agreement.recording_ids)
    references = _REFERENCES.get(
        key, version, lambda: _describe_references(workspace, agreement.recording_ids)
    )
    with st.form("reference"):
        st.markdown(
            "Models are trained on the reference scoring and tested against it. "
            f"At present it is {md(references)}."
        )
        with st.container(horizontal=True, vertical_alignment="bottom"):
            options = [_CONSENSUS, *agreement.scorers["scorer"]]
            scorer = st.selectbox(
                "Reference", options, format_func=lambda name: name or "The consensus", width=220
            )
            is_submitted = forms.submit_button("Set as reference")
        st.caption(
            "The consensus is the majority vote on each epoch. A tie goes to the scorer who agrees best with "
            "the others that night, or to the first if there are only two. Each scorer's own labels are kept."
        )
        if is_submitted:
            changed = set_references(session.workspace(), agreement.recording_ids, scorer or None)
            forms.apply_change(lambda: f"The reference of {counted(len(changed), 'night')} changed.")


def show_scorers(sample: CohortSample) -> None:
    agreement = measure_agreement(sample)
    st.info(md(agreement.sentence), icon=":material/lightbulb:")
    left, right = st.columns(2, gap="large")
    with left:
        show_figure(scorer_pairs_figure(agreement), controls.subtitle(sample))
    with right:
        show_figure(scorers_figure(agreement), controls.subtitle(sample))
        _show_reference_form(sample, agreement)
