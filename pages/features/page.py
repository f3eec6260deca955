"""Show the Features page (step one), where users judge each feature by the hypnogram and keep or drop it."""

import streamlit as st

from engine.cohort.duplicates import find_duplicates
from engine.cohort.inputs import resolve_inputs
from engine.cohort.table import FeatureTable, load_table
from engine.cohort.unmatched import unknown_patterns
from engine.domain.recipe import Recipe
from engine.features.families import FAMILIES
from engine.jobs.kinds.analyses import ExtractFeatures
from engine.scoring import exports
from engine.support.errors import InputError
from pages.features import cached
from pages.features.cached import FeaturePool
from pages.features.controls import show_controls
from pages.features.feature_view import show_feature
from pages.features.gallery import show_gallery
from pages.features.keeping import offered_columns
from pages.features.live_score import show_live_score
from pages.features.saving import show_save_form
from pages.features.set_aside import show_set_aside
from pages.shared import draft, forms, jobs, layout, session
from pages.shared.downloads import download
from pages.shared.estimates import expected_duration
from pages.shared.text import show_minor_notes, show_prominent_notes


def _offer_to_compute() -> None:
    request = ExtractFeatures(recipe=Recipe.parse(draft.recipe().model_dump(include=cached.POOL_FIELDS)))
    st.info(
        f"Some of these features have not been computed yet. That takes {expected_duration(request)}, "
        "and is needed only once."
    )
    jobs.button("Compute the features", request, "Computing features")


@st.fragment(key="kept features")
def _show_next_steps(pool: FeaturePool) -> None:
    recipe = draft.recipe()
    workspace = session.workspace()

    def load_kept() -> FeatureTable:
        return load_table(workspace, recipe, resolve_inputs(workspace, recipe))

    with st.container(horizontal=True, vertical_alignment="center"):
        layout.link_to_page("selection", "Next: automatic selection among the kept features")
        if pool.is_computed and cached.kept_mask(pool.inputs.columns, recipe).any():
            download("Kept features (CSV)", "features.csv", lambda: exports.features_csv(load_kept()))
            download(
                "Kept features (Parquet)", "features.parquet", lambda: exports.features_parquet(load_kept())
            )


layout.header("Step one: keep the features that follow the hypnogram", filtered=True)
layout.stop_if_no_recordings()
try:
    pool = cached.feature_pool(draft.recipe())
except InputError:
    show_controls(None)
    raise
type_keys: list[str] = []
with st.container(gap="xsmall"):
    person = show_controls(pool)
    notes = pool.inputs.notes + unknown_patterns(draft.recipe(), pool.inputs.columns, pool.channel_names)
    notes += find_duplicates(session.workspace()).among(pool.inputs.recordings).notes()
    show_prominent_notes(notes)
    if not pool.is_computed:
        _offer_to_compute()
    elif offered_columns(pool):
        ranking = cached.feature_ranking(pool, draft.recipe(), person)
        type_keys = list(ranking.thumbnails)
        show_gallery(pool, ranking)
        show_feature(pool, ranking, person)
    _show_next_steps(pool)
    show_minor_notes(notes)
    with st.expander("What each feature set means"):
        items = [f"- **{family.label}** ({family.source}). {family.meaning}" for family in FAMILIES.values()]
        st.markdown("\n".join(items))
with st.sidebar, st.container(gap="xsmall"):
    if pool.is_computed:
        show_live_score(pool, type_keys)
    show_set_aside()
    show_save_form()
    forms.show_confirmation()
