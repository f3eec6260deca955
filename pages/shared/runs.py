"""Keep saved runs in memory for all sessions."""

import streamlit as st

from engine.cohort.freshness import changes_since
from engine.evaluation.runs import Run, open_run
from engine.store.results import SavedRun
from pages.shared import session


@st.cache_resource(max_entries=12, show_spinner=False)
def _run(run_id: str, deleted_nights: int, changes: list[str]) -> Run:
    return open_run(session.workspace(), run_id)


def load_run(head: SavedRun) -> Run:
    return _run(head.id, head.deleted_nights, changes_since(session.workspace(), head))
