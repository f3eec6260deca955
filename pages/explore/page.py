"""Show the Explore page: descriptive statistics of the cohort."""

import streamlit as st

from engine.exploration.sample import select_sample
from engine.reports.cohort_report import cohort_report
from engine.support.errors import InputError, error_message
from pages.explore import controls
from pages.explore.compare import show_comparison
from pages.explore.epoch_map import show_map
from pages.explore.measures import show_measures
from pages.explore.nights import show_nights
from pages.explore.outliers import show_outliers
from pages.explore.scorers import show_scorers
from pages.explore.spectra import show_spectra
from pages.shared import draft, forms, layout, session, widgets
from pages.shared.downloads import download
from pages.shared.text import md, show_notes

_TABS = {
    "nights": widgets.Tab("Nights", show_nights),
    "measures": widgets.Tab("Measures", show_measures),
    "compare": widgets.Tab("Compare", show_comparison),
    "spectra": widgets.Tab("Spectra", show_spectra),
    "odd": widgets.Tab("Outliers", show_outliers),
    "map": widgets.Tab("Map", show_map),
    "scorers": widgets.Tab("Scorers", show_scorers),
}

layout.header("Explore", learning=False, filtered=True)
layout.stop_if_no_recordings()
forms.show_confirmation()
try:
    sample = select_sample(session.workspace(), draft.recipe().cohort)
    report_options = controls.report_options(sample)
    with st.container(horizontal=True, vertical_alignment="center"):
        tab = widgets.pick_tab("explore", _TABS)
        st.markdown(sample.size_text, width="stretch")
        download("Printable report", "cohort-report.html", lambda: cohort_report(sample, report_options))
    show_notes(sample.notes)
    tab.show(sample)
except InputError as error:
    # Having too few people or no signals is not a mistake, so it is not shown as an error.
    st.info(md(error_message(error, on_page=True)), icon=":material/info:")
