"""Features, step one: judging each feature against the hypnogram, and keeping or dropping it."""

import streamlit as st

from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import FeatureTable, load_table
from engine.cohort.unmatched import unknown_patterns
from engine.domain.recipe import Recipe
from engine.features.families import FAMILIES
from engine.jobs.kinds.analyses import ExtractFeatures
from engine.scoring import exports
from engine.support.errors import InputError
from pages.features import cached, controls, feature_view, live_score, set_aside
from pages.features.cached import Pool
from pages.features.gallery import show_gallery
from pages.shared import draft, forms, jobs, layout, session
from pages.shared.downloads import download
from pages.shared.estimates import time_of


def _offer_to_compute() -> None:
    fields = {"task", "cohort", "channels", "families", "preprocessing"}
    request = ExtractFeatures(recipe=Recipe.parse(draft.recipe().model_dump(include=fields)))
    st.info(
        f"Some of these features have not been computed yet. That takes {time_of(request)}, "
        "and is done only once."
    )
    jobs.button("Compute the features", request, "Computing features")


@st.fragment(key="kept features")
def _show_onward(pool: Pool) -> None:
    recipe, workspace = draft.recipe(), session.workspace()

    def kept() -> FeatureTable:
        return load_table(workspace, recipe, resolve_inputs(workspace, recipe))

    with st.container(horizontal=True, vertical_alignment="center"):
        layout.link_to_page("selection", "Next: automatic selection among what you kept")
        if pool.is_computed and cached.kept_mask(pool.inputs.columns, recipe).any():
            download("Kept features (CSV)", "features.csv", lambda: exports.features_csv(kept()))
            download("Kept features (Parquet)", "features.parquet", lambda: exports.features_parquet(kept()))


layout.header("Step one: keep the features that follow the hypnogram", filtered=True)
layout.stop_if_no_recordings()
try:
    pool = cached.pool_of(draft.recipe())
except InputError:
    controls.show_controls(None)
    raise
types: list[str] = []
with st.container(gap="xsmall"):
    person = controls.show_controls(pool)
    notes = pool.inputs.notes + unknown_patterns(draft.recipe(), pool.inputs.columns, pool.channel_names)
    layout.show_mistakes(notes)
    if not pool.is_computed:
        _offer_to_compute()
    elif controls.offered_columns(pool):
        gallery = cached.gallery(pool, draft.recipe(), person)
        types = list(gallery.thumbnails)
        show_gallery(pool, gallery)
        feature_view.show_feature(pool, gallery, person)
    _show_onward(pool)
    layout.show_other_notes(notes)
    with st.expander("What each feature set means"):
        st.markdown("\n".join(f"- **{f.label}** ({f.source}). {f.meaning}" for f in FAMILIES.values()))
with st.sidebar, st.container(gap="xsmall"):
    if pool.is_computed:
        live_score.show_live_score(pool, types)
    set_aside.show_set_aside(*set_aside.people_aside())
    set_aside.show_saving()
    forms.show_confirmation()
