"""Explore: what is in the cohort."""

import streamlit as st

from engine.exploration.group import group_of
from engine.reports.cohort_report import cohort_report
from engine.support.errors import InputError, explain
from pages.explore import choices, comparing, night_views, scorers, signal_views
from pages.shared import draft, forms, frame, session, view
from pages.shared.text import download, md, show_notes

_VIEWS = {
    "nights": ("Nights", night_views.show_nights),
    "measures": ("Measures", night_views.show_measures),
    "compare": ("Compare", comparing.show_comparison),
    "spectra": ("Spectra", signal_views.show_spectra),
    "odd": ("Odd nights", night_views.show_odd_nights),
    "map": ("Map", signal_views.show_map),
    "scorers": ("Scorers", scorers.show_scorers),
}

frame.header("Explore", learning=False, filtered=True)
frame.needs_recordings()
forms.show_told()
try:
    group = group_of(session.workspace(), draft.recipe().cohort)
    for_the_report = choices.for_the_report(group)
    with st.container(horizontal=True, vertical_alignment="center"):
        shown = view.tabs("explore", {key: label for key, (label, _) in _VIEWS.items()})
        st.markdown(group.size, width="stretch")
        download("Printable report", "cohort-report.html", lambda: cohort_report(group, for_the_report))
    show_notes(group.notes)
    _VIEWS[shown][1](group)
except InputError as error:
    # Too few people or no signals is nobody's mistake.
    st.info(md(explain(error, on_page=True)), icon=":material/info:")
