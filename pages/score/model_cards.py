"""Show model cards: what a model was trained on, and how well it agreed with the scorers."""

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.domain.stages import TASKS
from engine.evaluation.metrics import MIN_PEOPLE_TO_BOOTSTRAP, TOO_FEW_PEOPLE
from engine.reports.result_tables import with_interval
from engine.scoring.model_file import SUFFIX
from engine.scoring.training import exported_model
from engine.staging import starter
from engine.store.results import SavedModel
from engine.support.words import counted
from pages.shared import session
from pages.shared.downloads import download
from pages.shared.text import md


def _describe_validation(model: SavedModel) -> str:
    scores = model.loso
    if not scores:
        return "**Not validated**  \nIt was trained on a single person."
    kappa = with_interval(scores.kappa, scores.kappa_interval, model.n_subjects)
    if model.n_subjects < MIN_PEOPLE_TO_BOOTSTRAP:
        kappa += f" ({TOO_FEW_PEOPLE})"
    f1 = ", ".join(f"{stage} {value:.2f}" for stage, value in scores.f1.items() if value is not None)
    return f"**Agreement on unseen people**  \nKappa {kappa}  \nF1: {md(f1)}"


def show_card(model: SavedModel) -> None:
    workspace = session.workspace()
    recipe = model.recipe
    people = counted(model.n_subjects, "person")
    if model.synthetic:
        people += " :orange[(synthetic)]"
    with st.container(border=True):
        cohort, method, validation = st.columns(3)
        cohort.markdown(
            f"**Trained on**  \n{people}, {counted(model.n_nights, 'night')}  \n"
            f"{model.n_epochs:,} epochs of {model.epoch_seconds:g} s"
        )
        method.markdown(
            f"**Channels and method**  \n{md(', '.join(model.channels))}  \n"
            f"{TASKS[recipe.task].label}; {CLASSIFIERS[recipe.classifier.name].label}"
        )
        validation.markdown(_describe_validation(model))
        with st.container(horizontal=True, vertical_alignment="center"):
            download("Export for another lab", model.name + SUFFIX, lambda: exported_model(workspace, model))
            if model.holds_epochs:
                st.caption("The file holds the feature values of some training epochs, but no names.")
            else:
                st.caption("The file holds no names and no epochs.")


def show_starter_card() -> None:
    sections = {
        "Trained on": starter.LEARNED_FROM,
        "Method": starter.METHOD,
        "May not suit": starter.MAY_NOT_SUIT,
    }
    with st.container(border=True):
        for column, (heading, text) in zip(st.columns(len(sections)), sections.items(), strict=True):
            column.markdown(f"**{heading}**  \n{md(text)}")
