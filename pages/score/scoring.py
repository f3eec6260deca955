"""Scoring nights with a model, and the nights that it has scored."""

import io
import zipfile

import pandas as pd
import streamlit as st

from engine.cohort.freshness import is_scoring_current, scoring_notes
from engine.cohort.inputs import no_signals_note
from engine.importing import uploads
from engine.importing.planning import plan_import
from engine.jobs.kinds.scoring import ScoreNights
from engine.reports.sleep_report import report_of_scoring
from engine.scoring import exports, review
from engine.staging.starter import STARTER, Starter
from engine.store.records import Recording, Scoring
from engine.store.results import SavedModel
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.files import csv_bytes, safe_name
from engine.support.words import counted
from pages.shared import jobs, session, url_state
from pages.shared.downloads import download
from pages.shared.text import md, show_messages, show_notes
from pages.shared.uploading import save_uploads

_MOST_SHOWN = 12


def _score_uploads(files: list, model: SavedModel | None, name: str) -> None:
    workspace, folder = session.workspace(), save_uploads(files)
    try:
        plan = plan_import(workspace, [folder], epoch_seconds=(model or Starter).epoch_seconds)
        if not any(night.path for night in plan.nights):
            cause = " ".join(["there is no recording among them.", *plan.problems])
            raise InputError("These files", cause, "Upload an EDF. Hypnograms are added on the Cohort page.")
    except InputError:
        uploads.discard_unused(workspace, folder)
        raise
    plan.needs_hypnograms = False
    request = ScoreNights(model=model.id if model else None, plan=plan, upload=folder.name)
    jobs.submit(request, f"Scoring uploads with {name}")


def show_scoring(model: SavedModel | None) -> None:
    """With `model` None, the starter."""
    workspace, stager = session.workspace(), model.name if model else "the starter"
    every = workspace.store.cohort.recordings()
    recordings = {name: night for name, night in every.items() if night.has_signals}
    done = {}
    for scoring in workspace.store.scorings.all().values():
        head = scoring.head
        if head.based_on == (model.id if model else STARTER) and (
            head.recording not in done or is_scoring_current(every[head.recording], head)
        ):
            done[head.recording] = scoring
    unscored = [name for name, night in recordings.items() if not night.reference and name not in done]
    with st.form("score", border=False, clear_on_submit=True):
        picking, uploading = st.columns(2)
        chosen = picking.multiselect(
            "Nights in this workspace", list(recordings), unscored, placeholder="Choose nights"
        )
        files = uploading.file_uploader(
            "Or upload new recordings", accept_multiple_files=True, disabled=not session.may()
        )
        if st.form_submit_button("Score", type="primary", disabled=not session.may()):
            if chosen:
                request = ScoreNights(model=model.id if model else None, recordings=chosen)
                jobs.submit(request, f"Scoring with {stager}")
            if files:
                _score_uploads(files, model, stager)
            if chosen or files:
                st.rerun()
            st.info("Choose or upload a night first.")
    if bare := sorted(every.keys() - recordings.keys()):
        show_notes([no_signals_note(bare)])
    if done:
        _show_scored(workspace, [(recordings[name], scoring) for name, scoring in reversed(done.items())])


def _zipped(workspace: Workspace, nights: list[tuple[Recording, Scoring]]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for at, (recording, scoring) in enumerate(nights, 1):
            whole = workspace.store.scorings.with_probabilities(scoring.head.id)
            content = exports.hypnogram_csv(whole, recording, for_a_page=True)
            archive.writestr(f"{at}-{safe_name(recording.id)}.csv", content)
        measures = [
            {"recording": recording.id}
            | report_of_scoring(s, recording)
            | {"out_of_date": not is_scoring_current(recording, s.head)}
            for recording, s in nights
        ]
        archive.writestr("sleep-measures.csv", csv_bytes(pd.DataFrame(measures)))
    return buffer.getvalue()


def _show_scored(workspace: Workspace, nights: list[tuple[Recording, Scoring]]) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(f"**{counted(len(nights), 'night')} scored by this model**")
        download("All hypnograms and measures (ZIP)", "scored-nights.zip", lambda: _zipped(workspace, nights))
    pages = -(-len(nights) // _MOST_SHOWN)
    first = (st.number_input("Page", 1, pages, width=150) - 1) * _MOST_SHOWN if pages > 1 else 0
    for recording, scoring in nights[first : first + _MOST_SHOWN]:
        report = report_of_scoring(scoring, recording)
        unsure = (
            review.certainty(workspace.store.scorings.with_probabilities(scoring.head.id))
            < review.UNCERTAIN_BELOW
        ).mean()
        minutes, efficiency = report["tst_min"], report["sleep_efficiency_pct"] or 0
        sleep = "" if minutes is None else f"{minutes:.0f} min of sleep · efficiency {efficiency:.0f} % · "
        with st.container(border=True, gap="xsmall"):
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(
                    f"**{md(recording.id)}**{' :orange[(synthetic)]' if recording.synthetic else ''} · "
                    f"{sleep}{unsure:.0%} of epochs uncertain",
                    width="stretch",
                )
                if st.button("Review and report", key=f"review {scoring.head.id}", icon=":material/bedtime:"):
                    url_state.go(
                        "night", night=recording.id, scoring=scoring.head.id, epoch=None, against=None
                    )
            show_messages(scoring_notes(recording, scoring))
