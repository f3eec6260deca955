"""A model's card, and training and exchanging models."""

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.domain.stages import TASKS
from engine.jobs.kinds.scoring import TrainModel
from engine.reports.result_tables import with_interval
from engine.scoring.model_file import SUFFIX
from engine.scoring.training import exported_model, import_model
from engine.staging import starter
from engine.store.results import SavedModel, SavedRun
from engine.support.errors import InputError
from pages.shared import draft, jobs, layout, saved_results, session, url_state
from pages.shared.downloads import download
from pages.shared.estimates import time_of
from pages.shared.text import md, show_error


def show_card(card: SavedModel) -> None:
    workspace, recipe, loso = session.workspace(), card.recipe, card.loso
    with st.container(border=True):
        cohort, channels, result = st.columns(3)
        origin = ":orange[synthetic] " if card.synthetic else ""
        cohort.markdown(
            f"**Cohort**  \n{card.n_subjects:,} {origin}people, {card.n_nights:,} nights  \n"
            f"{card.n_epochs:,} epochs of {card.epoch_seconds:g} s"
        )
        channels.markdown(
            f"**Channels and method**  \n{md(', '.join(card.channels))}  \n"
            f"{TASKS[recipe.task].label}; {CLASSIFIERS[recipe.classifier.name].label}"
        )
        if loso:
            f1 = ", ".join(f"{stage} {value:.2f}" for stage, value in loso.f1.items() if value is not None)
            result.markdown(
                "**On people it had not seen**  \nKappa "
                f"{with_interval(loso.kappa, loso.kappa_interval)}  \nF1: {md(f1)}"
            )
        else:
            result.markdown("**Not validated**  \nIt learned from a single person.")
        with st.container(horizontal=True, vertical_alignment="center"):
            download("Export for another lab", card.name + SUFFIX, lambda: exported_model(workspace, card))
            if card.holds_epochs:
                st.caption("It holds the feature values of some training epochs, but no names.")
            else:
                st.caption("It holds no names and no epochs.")


def show_starter_card() -> None:
    with st.container(border=True):
        parts = {
            "Learned from": starter.LEARNED_FROM,
            "Method": starter.METHOD,
            "May not suit": starter.MAY_NOT_SUIT,
        }
        for column, (heading, text) in zip(st.columns(3), parts.items(), strict=True):
            column.markdown(f"**{heading}**  \n{md(text)}")


def show_training() -> None:
    demo, saved = layout.is_demo(), session.workspace().store.saved
    recipes = {
        key: (label, draft.for_own_cohort(recipe)) for key, (label, recipe) in draft.on_offer().items()
    }
    runs = [head for head in saved.of_kind(SavedRun) if head.synthetic == demo]
    recipes |= {head.id: (f"Run: {saved_results.describe(head)}", head.recipe) for head in runs}
    default = url_state.get("run") if url_state.get("run") in recipes else draft.own_key()
    source, naming = st.columns([3, 2])
    chosen = source.selectbox(
        "Train from",
        list(recipes),
        list(recipes).index(default or ""),
        format_func=lambda key: recipes[key][0],
    )
    name = naming.text_input("Name of the model", max_chars=100).strip()
    recipe = recipes[chosen][1].changed(cohort={"source": "demo" if demo else "real"})
    request = TrainModel(recipe=recipe, name=name)
    try:
        aside = " The people set aside stay left out." if recipe.cohort.without else ""
        st.caption(f"Takes {time_of(request)}.{aside}")
        if st.button("Train", type="primary", disabled=not session.may()):
            saved.check_name_is_free(SavedModel, name)
            jobs.submit(request, f"Training {name}", opens="model")
            url_state.put(task=None)
            st.rerun()
    except InputError as error:
        show_error(error)


def show_model_import() -> None:
    with st.form("import model", border=False):
        file = st.file_uploader(
            "A model file from another lab",
            help="It holds only numbers; opening it runs no code.",
            disabled=not session.may(),
        )
        name = st.text_input("Name here (optional)", max_chars=100).strip()
        if not st.form_submit_button("Import the model", type="primary", disabled=not session.may()):
            return
        try:
            if not file:
                raise InputError("Import", "no file was given", "Choose a model file.")
            head = import_model(session.workspace(), file.getvalue(), file.name, name or None)
        except InputError as error:
            show_error(error)
            return
        url_state.put(model=head.id, task=None)
        st.rerun()
