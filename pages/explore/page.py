"""Explore: what is in the cohort."""

import streamlit as st

from engine.exploration.sample import select_sample
from engine.reports.cohort_report import cohort_report
from engine.support.errors import InputError, error_message
from pages.explore import compare, controls, epoch_map, measures, scorers
from pages.shared import draft, forms, layout, session, widgets
from pages.shared.downloads import download
from pages.shared.text import md, show_notes

_VIEWS = {
    "nights": ("Nights", measures.show_nights),
    "measures": ("Measures", measures.show_measures),
    "compare": ("Compare", compare.show_comparison),
    "spectra": ("Spectra", epoch_map.show_spectra),
    "odd": ("Outliers", measures.show_odd_nights),
    "map": ("Map", epoch_map.show_map),
    "scorers": ("Scorers", scorers.show_scorers),
}

layout.header("Explore", learning=False, filtered=True)
layout.stop_if_no_recordings()
forms.show_confirmation()
try:
    sample = select_sample(session.workspace(), draft.recipe().cohort)
    for_the_report = controls.for_the_report(sample)
    with st.container(horizontal=True, vertical_alignment="center"):
        shown = widgets.tabs("explore", {key: label for key, (label, _) in _VIEWS.items()})
        st.markdown(sample.size_text, width="stretch")
        download("Printable report", "cohort-report.html", lambda: cohort_report(sample, for_the_report))
    show_notes(sample.notes)
    _VIEWS[shown][1](sample)
except InputError as error:
    # Too few people or no signals is nobody's mistake.
    st.info(md(error_message(error, on_page=True)), icon=":material/info:")
