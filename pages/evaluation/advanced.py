"""Show the Advanced panel: the rest of the draft's settings, and its recipe file."""

from functools import partial
from typing import Any

import streamlit as st

from engine.classifiers import default_options, option_choices
from engine.domain.feature_settings import FULL_CONTEXT, Context
from engine.domain.recipe import Recipe
from engine.evaluation.runs import check_recipe
from engine.features.scaling import SCALINGS
from engine.features.transforms import TRANSFORMS
from engine.recordings.tables import decode_text
from pages.shared import draft, recipe_controls, session, widgets
from pages.shared.downloads import download

_CONTEXTS = {
    "Each epoch alone": Context(),
    "Scaled within the night": Context(night_scaling=True),
    "Night and neighbours": FULL_CONTEXT,
    "Night, neighbours and clock": FULL_CONTEXT.model_copy(update={"time_of_night": True}),
}
_EMD_BACKENDS = {"kernel": "Compiled (fast)", "pyemd": "PyEMD (reference, slow)"}
_OPTION_HELP = {
    "shrinkage": "A higher value makes the model simpler, which helps when few people are scored.",
    "tuned": "When this is on, gamma and C are chosen from each fold's training people.",
    "gamma": "With 0, it is chosen from the features' variance.",
    "second_layer": "With 0, there is a single layer.",
}
_SWITCHES = {
    "balance": ("Balance the stages", "Rare stages such as N1 count as much in training as common ones."),
    "hmm": (
        "Smooth with a hidden Markov model",
        "Predictions take account of how often each stage follows another.",
    ),
    "calibrate": (
        "Calibrate the probabilities",
        "Probabilities are rescaled so that epochs given 80 % are right about 80 % of the time.",
    ),
    "with_starter": (
        "Combine with the starter",
        "The model's probabilities are blended with those of the starter, a pretrained model. "
        "This helps most when few people are scored.",
    ),
}


def _pick_context() -> None:
    """Show the named contexts. One that came from a recipe file is offered too, while it is in use."""
    context = draft.recipe().context
    contexts = dict(_CONTEXTS)
    if context not in contexts.values():
        contexts["As in the recipe file"] = context
    labels = list(contexts)
    widgets.bound(
        st.selectbox,
        "Context",
        labels[list(contexts.values()).index(context)],
        lambda label: draft.change(context=contexts[label]),
        key="context",
        options=labels,
        help="Like a scorer, the model can judge an epoch against the rest of the night and its neighbours.",
    )


def _show_feature_options() -> None:
    _pick_context()
    transforms = {name: transform.label for name, transform in TRANSFORMS.items()}
    recipe_controls.pick_field("Transform of all features", "transform", transforms)
    recipe_controls.pick_field("Normalisation", "scaling", SCALINGS)
    recipe_controls.pick_field("Empirical mode decomposition", "preprocessing.emd_backend", _EMD_BACKENDS)
    widgets.bound(
        st.number_input,
        "Baseline from minute",
        float(draft.recipe().preprocessing.baseline_minute),
        lambda minute: draft.change(preprocessing={"baseline_minute": minute}),
        key="baseline",
        min_value=0.0,
        step=5.0,
        format="%g",
        help="Distance features compare each epoch with the first two clean minutes from this time.",
    )


def _show_classifier_options() -> None:
    """Show a control for each option of the classifier. The type of its default decides the widget."""
    classifier = draft.recipe().classifier

    def set_option(name: str, value: Any) -> None:
        current = draft.recipe().classifier
        if current.name == classifier.name:
            draft.change(classifier={"options": current.options | {name: value}})

    for name, default in default_options(classifier.name).items():
        value = classifier.options.get(name, default)
        options: dict[str, Any] = {"help": _OPTION_HELP.get(name)}
        widget: Any = st.number_input
        if choices := option_choices(name):
            widget = st.selectbox
            options = {"options": choices}
        elif isinstance(default, bool):
            widget = st.checkbox
        elif isinstance(default, float):
            value = float(value)
            options |= {"format": "%g", "step": 0.05}
        else:
            options |= {"step": 1}
        label = name.replace("_", " ").capitalize()
        key = f"option {classifier.name} {name}"
        widgets.bound(widget, label, value, partial(set_option, name), key=key, **options)


def _load_recipe_file() -> None:
    if file := st.session_state["recipe file"]:
        recipe = Recipe.parse(decode_text(file.getvalue(), file.name), file.name)
        check_recipe(recipe)
        draft.switch_to(recipe)


def _show_recipe_file() -> None:
    recipe = draft.to_evaluate()
    download("This recipe", f"{recipe.name}.json", lambda: recipe.to_json().encode())
    st.file_uploader(
        "Open a recipe file",
        "json",
        key="recipe file",
        on_change=_load_recipe_file,
        max_upload_size=1,
        disabled=not session.may(),
    )


def show_advanced() -> None:
    """Show the Advanced button. Its panel is built only while it is open."""
    with st.popover("Advanced", key="advanced", on_change="rerun") as popover:
        if not popover.open:
            return
        grid = st.container(horizontal=True, width=640)
        with grid.container(width=290, gap="xsmall"):
            _show_feature_options()
        with grid.container(width=290, gap="xsmall"):
            recipe_controls.pick_feature_count(draft.recipe().selector)
            recipe_controls.show_selector_options(draft.recipe().selector)
        with grid.container(width=290, gap="xsmall"):
            _show_classifier_options()
            for field, (label, help_text) in _SWITCHES.items():
                draft.field(st.checkbox, label, field, help=help_text)
        with grid.container(width=290, gap="xsmall"):
            seed_help = "The same seed makes the same random choices, so that a run can be repeated exactly."
            draft.field(st.number_input, "Random seed", "seed", min_value=0, help=seed_help)
            _show_recipe_file()
