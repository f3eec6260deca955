"""Show, below the traces, the features that contributed most to this epoch's prediction."""

import numpy as np
import streamlit as st

from engine.charts.sketches import stage_ranges_svg
from engine.cohort.freshness import is_out_of_date, is_scoring_current
from engine.scoring import review
from engine.scoring.contributions import feature_contributions, surrogate_model
from engine.scoring.training import load_model
from engine.staging.model import Model, ModelInputs
from engine.staging.signals import stored_signals
from engine.store.fingerprint import signal_fingerprint
from engine.store.records import Recording
from engine.store.results import SavedModel, SavedResult, SavedRun
from engine.support.errors import InputError
from pages.night.state import NightView
from pages.shared import session
from pages.shared.runs import load_run
from pages.shared.text import md

_FEATURES_SHOWN = 5


@st.cache_resource(max_entries=6, show_spinner="Finding the features behind the predictions")
def _model_and_inputs(
    source_id: str, fingerprint: str, _source: SavedResult, _recording: Recording
) -> tuple[Model, ModelInputs]:
    workspace = session.workspace()
    if isinstance(_source, SavedRun):
        model = surrogate_model(workspace, load_run(_source), _recording.person)
    else:
        _, model = load_model(workspace, source_id)
    return model, model.inputs(stored_signals(workspace, _recording))


def _source_of(view: NightView) -> SavedResult | None:
    """Return the model or run that made the scoring in view, before any corrections."""
    if not view.uncorrected:
        return None
    ids = {view.uncorrected.head.id, view.uncorrected.head.based_on}
    saved = session.workspace().store.saved
    for source in (*saved.of_kind(SavedModel), *saved.of_kind(SavedRun)):
        if source.id in ids or f"{review.RUN_PREFIX}{source.id}-{view.recording.id}" in ids:
            return source
    return None


def _is_approximate(source: SavedResult) -> bool:
    """Return whether a linear model stands in for all or part of the one that predicted."""
    classifier = source.recipe.classifier.name
    has_surrogate = isinstance(source, SavedRun) and classifier != "lda"
    return has_surrogate or source.recipe.with_starter or classifier == "ensemble"


def show_contributions(view: NightView) -> None:
    """Show why the likeliest stage beat the second, if a saved model or run predicted this epoch."""
    scoring = view.scoring
    source = _source_of(view)
    if not source or not scoring or scoring.probabilities is None:
        return
    probabilities = scoring.probabilities[view.epoch]
    if np.isnan(probabilities[0]) or view.is_revised[view.epoch]:
        return
    is_stale_run = isinstance(source, SavedRun) and is_out_of_date(session.workspace(), source)
    if is_stale_run or not is_scoring_current(view.recording, scoring.head):
        return  # The prediction came from other features than the night has today.
    try:
        model, inputs = _model_and_inputs(
            source.id, signal_fingerprint(view.recording), source, view.recording
        )
    except InputError as error:
        st.caption(f"The features behind this prediction cannot be shown. {md(error)}")
        return
    if not inputs.has_signal[view.epoch]:
        return  # The prediction came from other channels.
    likeliest, second = np.argsort(-probabilities, kind="stable")[:2].tolist()
    classes = scoring.head.classes
    st.markdown(
        f"**Why {classes[likeliest]} and not {classes[second]}?** :gray[The line marks this epoch's value, "
        "and the bars show each stage's usual range.]"
    )
    by_feature = feature_contributions(model, inputs, view.epoch, likeliest, second).groupby(
        "feature", sort=False
    )
    for column, (feature, rows) in zip(st.columns(_FEATURES_SHOWN), by_feature, strict=False):
        column.image(stage_ranges_svg(rows))
        column.caption(f"{md(feature)}: {rows['value'].iloc[0]:.3g}")
    if _is_approximate(source):
        st.caption(
            "A linear model on the same features ranked these, and may weigh them a little differently."
        )
