"""The controls that edit a recipe's selector, classifier and protocol."""

from typing import Any

import streamlit as st

from engine.classifiers import CLASSIFIERS, default_options, option_choices
from engine.cohort.inputs import resolve_inputs
from engine.domain.attributes import GROUPING_LABELS
from engine.domain.feature_settings import FULL_CONTEXT, Context
from engine.domain.recipe import Classifier, Recipe, Selector
from engine.domain.stages import TASKS
from engine.evaluation.folds import MAX_PEOPLE_FOR_LOSO, PROTOCOLS, TEN_FOLDS
from engine.evaluation.runs import check_recipe
from engine.features.scaling import SCALINGS
from engine.features.transforms import TRANSFORMS
from engine.jobs.kinds.analyses import EvaluateRecipe, SelectFeatures
from engine.recordings.tables import decode_text
from engine.selection import SELECTORS
from engine.staging.presets import STEP_TWO
from engine.staging.scaling_and_selection import QUICK_LDA
from pages.shared import draft, session, widgets
from pages.shared.downloads import download
from pages.shared.estimates import time_of

_CONTEXTS = {
    "Each epoch alone": Context(),
    "Scaled within the night": Context(night_scaling=True),
    "Night and neighbours": FULL_CONTEXT,
    "Night, neighbours and clock": FULL_CONTEXT.model_copy(update={"time_of_night": True}),
}
_COUNT_RULES = {
    "fewest": "The fewest that lose almost nothing",
    "fixed": "A number that I give",
    "compromise": "A compromise: accurate and few",
}
_OPTION_HELP = {
    "tuned": "Chooses gamma and C from each fold's training people.",
    "gamma": "0 chooses it from the features' variance.",
    "second_layer": "0 for a single layer.",
}


def _choice(label: str, path: str, labels: dict[str, str], **options: Any) -> None:
    """A select box for the recipe's field at a dotted `path`; `labels` are by value."""
    draft.field(st.selectbox, label, path, options=list(labels), format_func=labels.get, **options)


def task() -> None:
    """Picks the classes that the stages are grouped into."""
    _choice("Task", "task", {name: each.label for name, each in TASKS.items()})


def with_selector(recipe: Recipe, name: str) -> dict[str, Any]:
    """The selector's fields on choosing one. A recipe without one begins as `two-step` does."""
    return (STEP_TWO if recipe.selector.name == "none" and name != "none" else {}) | {"name": name}


def selector(name: str, *, optional: bool) -> None:
    """Picks the selector, showing `name`. Only an `optional` one may be none or a projection."""
    labels = {"none": "None: all that you kept"} if optional else {}
    labels |= {key: info.label for key, info in SELECTORS.items() if optional or info.kind != "projection"}
    widgets.bound(
        st.selectbox,
        "Selector",
        name,
        lambda new: draft.change(selector=with_selector(draft.recipe(), new)),
        key="selector",
        options=list(labels),
        format_func=labels.get,
    )


def _selector_field(own: Selector, widget: Any, label: str, name: str, **options: Any) -> None:
    def change(new: Any) -> None:
        draft.change(selector=dict(own) | {name: new})

    widgets.bound(widget, label, getattr(own, name), change, key=f"selector {name}", **options)


def selector_count(own: Selector) -> None:
    """How many features to take. `own` is the selector on show, which the draft takes with any change."""
    rules = {
        "fewest": {"tolerance": STEP_TWO["tolerance"], "vikor": False},
        "fixed": {"tolerance": None, "vikor": False},
        "compromise": {"tolerance": None, "vikor": True},
    }
    rule = "compromise" if own.vikor else "fixed"
    if own.tolerance is not None:
        rule = "fewest"
    widgets.bound(
        st.selectbox,
        "How many",
        rule,
        lambda new: draft.change(selector=dict(own) | rules[new]),
        key="how many",
        options=list(rules),
        format_func=_COUNT_RULES.get,
        help="Decided in each fold, from its training people alone. The compromise weighs accuracy by 0.7 "
        "and few features by 0.3 (the VIKOR method).",
    )
    if rule != "fewest" or (own.name in SELECTORS and SELECTORS[own.name].kind == "projection"):
        label = "At most" if own.vikor else "Number of features"
        _selector_field(own, st.number_input, label, "count", min_value=1, step=5)


def selector_options(own: Selector) -> None:
    """Whole features, pruning, and the classifier that judges subsets."""
    _selector_field(own, st.checkbox, "Whole features, each with its context", "whole")
    _selector_field(own, st.checkbox, "First prune near-identical features", "prune")
    judges = {QUICK_LDA: "A quick linear model"}
    judges |= {name: info.label for name, info in CLASSIFIERS.items() if name != "ensemble"}
    _selector_field(
        own,
        st.selectbox,
        "Judge subsets by",
        "scored_by",
        options=list(judges),
        format_func=judges.get,
        help="For the selectors that try subsets. Anything but the quick linear model is far slower.",
    )


def classifier() -> None:
    """Picks the classifier. A change resets its options, and calibration stays on only for LDA."""
    widgets.bound(
        st.selectbox,
        "Classifier",
        draft.recipe().classifier.name,
        lambda name: draft.change(
            classifier=Classifier(name=name), calibrate=draft.recipe().calibrate and name == "lda"
        ),
        key="classifier",
        options=list(CLASSIFIERS),
        format_func=lambda name: CLASSIFIERS[name].label,
    )


def _classifier_options() -> None:
    """A control for each option of the chosen classifier, of the kind that its default calls for."""
    chosen = draft.recipe().classifier
    for name, default in default_options(chosen.name).items():
        value = chosen.options.get(name, default)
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
        widgets.bound(
            widget,
            name.replace("_", " ").capitalize(),
            value,
            lambda new, name=name: draft.change(classifier={"options": chosen.options | {name: new}}),  # type: ignore[misc]
            key=f"option {chosen.name} {name}",
            **options,
        )


def protocol() -> None:
    """Picks the validation. The set-aside test is offered only to a recipe that already uses it."""
    own = draft.recipe().protocol.name
    _choice(
        "Validation",
        "protocol.name",
        {name: label for name, label in PROTOCOLS.items() if name != "set-aside" or name == own},
    )


def propose_folds(request: EvaluateRecipe | SelectFeatures) -> None:
    """Past a few dozen people, a fold for each costs far more time than it adds certainty."""
    recipe = request.recipe
    if (
        recipe.protocol.name != "loso"
        or len(resolve_inputs(session.workspace(), recipe).people) <= MAX_PEOPLE_FOR_LOSO
    ):
        return
    time = time_of(type(request)(recipe=recipe.changed(protocol=TEN_FOLDS)))
    st.button(
        f"Use 10-fold cross-validation instead: {time}",
        on_click=draft.change,
        kwargs={"protocol": TEN_FOLDS},
        icon=":material/bolt:",
        help="With this many people it gives nearly the same figures as leaving out each in turn.",
    )


def protocol_options() -> None:
    """The number of folds, or whom a transfer tests on; nothing for other protocols."""
    own = draft.recipe().protocol
    if own.name.endswith("k-fold"):
        draft.field(st.number_input, "Folds", "protocol.folds", min_value=2, width=200)
    elif own.name == "transfer":
        by, test = st.columns([1, 3])
        with by:
            _choice("Group by", "protocol.by", GROUPING_LABELS)
        people = session.workspace().store.cohort.people().values()
        values = sorted({getattr(person, own.by) for person in people} - {None})
        with test:
            chosen = [value for value in own.test if value in values]
            widgets.bound(
                st.multiselect,
                "Test on",
                chosen,
                lambda new: draft.change(protocol={"test": new}),
                key="test on",
                options=values,
            )


def _context() -> None:
    """Picks a named context. One that a recipe file brought is offered too, while it is in use."""
    recipe = draft.recipe()
    contexts = dict(_CONTEXTS)
    if recipe.context not in contexts.values():
        contexts["As in the recipe file"] = recipe.context
    name = next(name for name, context in contexts.items() if context == recipe.context)
    widgets.bound(
        st.selectbox,
        "Context",
        name,
        lambda new: draft.change(context=contexts[new]),
        key="context",
        options=list(contexts),
    )


def _signal_options() -> None:
    recipe = draft.recipe()
    _context()
    _choice("Transform of all features", "transform", {key: each.label for key, each in TRANSFORMS.items()})
    _choice("Normalisation", "scaling", SCALINGS)
    _choice(
        "Intrinsic modes by",
        "preprocessing.emd_backend",
        {"kernel": "Compiled kernel", "pyemd": "PyEMD (reference, slow)"},
    )
    minute = float(recipe.preprocessing.baseline_minute)
    widgets.bound(
        st.number_input,
        "Baseline from minute",
        minute,
        lambda new: draft.change(preprocessing={"baseline_minute": new}),
        key="baseline",
        min_value=0.0,
        step=5.0,
        format="%g",
        help="For distance features: the first two clean minutes from here.",
    )


def _load_file() -> None:
    if file := st.session_state["recipe file"]:
        recipe = Recipe.parse(decode_text(file.getvalue(), file.name), file.name)
        check_recipe(recipe)
        draft.switch_to(recipe)


def _recipe_file() -> None:
    """Saves the recipe as a file, or replaces it with one."""
    recipe = draft.recipe()
    download("This recipe", f"{recipe.name}.json", lambda: recipe.to_json().encode())
    st.file_uploader(
        "Open a recipe file",
        "json",
        key="recipe file",
        on_change=_load_file,
        max_upload_size=1,
        disabled=not session.may(),
    )


def advanced() -> None:
    """The rest of the recipe, and its file. Folded away, and not built until it is opened."""
    with st.popover("Advanced", key="advanced", on_change="rerun") as folded:
        if not folded.open:
            return
        row = st.container(horizontal=True, width=640)
        signal, selection, learning, rest = (row.container(width=290, gap="xsmall") for _ in range(4))
        with signal:
            _signal_options()
        with selection:
            selector_count(draft.recipe().selector)
            selector_options(draft.recipe().selector)
        with learning:
            _classifier_options()
            draft.field(st.checkbox, "Balance the classes", "balance")
            draft.field(st.checkbox, "Smooth with a hidden Markov model", "hmm")
            draft.field(st.checkbox, "Calibrate the probabilities", "calibrate")
            draft.field(st.checkbox, "Join the pretrained starter", "with_starter")
        with rest:
            draft.field(st.number_input, "Seed", "seed", min_value=0)
            _recipe_file()
