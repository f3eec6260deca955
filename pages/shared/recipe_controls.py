"""Show the controls for the draft's task, selector, classifier and validation."""

from typing import Any

import streamlit as st

from engine.classifiers import CLASSIFIERS
from engine.cohort.inputs import resolve_inputs
from engine.domain.attributes import GROUPING_LABELS
from engine.domain.recipe import Classifier, Selector
from engine.domain.stages import TASKS
from engine.evaluation.folds import MAX_PEOPLE_FOR_LOSO, PROTOCOLS, TEN_FOLDS
from engine.jobs.kinds.analyses import EvaluateRecipe, SelectFeatures
from engine.selection import SELECTORS
from engine.staging.presets import STEP_TWO
from engine.staging.scaling_and_selection import QUICK_LDA, selects_features
from pages.shared import draft, session, widgets
from pages.shared.estimates import expected_duration

_COUNT_RULE_LABELS = {
    "fewest": "The fewest that suffice",
    "fixed": "A fixed number",
    "compromise": "Trade accuracy against number",
}
_COUNT_RULE_FIELDS: dict[str, dict[str, Any]] = {
    "fewest": {"tolerance": STEP_TWO["tolerance"], "vikor": False},
    "fixed": {"tolerance": None, "vikor": False},
    "compromise": {"tolerance": None, "vikor": True},
}


def pick_field(label: str, path: str, labels: dict[str, str], **options: Any) -> None:
    """Show a select box for the draft's field at a dotted `path`. The `labels` are by value."""
    draft.field(st.selectbox, label, path, options=list(labels), format_func=labels.get, **options)


def pick_task() -> None:
    labels = {name: task.label for name, task in TASKS.items()}
    pick_field("Task", "task", labels, help="The task says which stages the model must tell apart.")


def _set_selector(name: str) -> None:
    """Set the draft's selector. A draft that had none takes the other options from the preset `two-step`."""
    fields: dict[str, Any] = {"name": name}
    if draft.recipe().selector.name == "none" and name != "none":
        fields = STEP_TWO | fields
    draft.change(selector=fields)


def pick_selector(current: str, *, optional: bool) -> None:
    """Show the choice of selector. Only an `optional` one may be none, or a projection such as PCA."""
    labels = {}
    if optional:
        labels["none"] = "None: all kept features"
    for name, selector in SELECTORS.items():
        if optional or selector.kind != "projection":
            labels[name] = selector.label
    help_text = "A selector is an algorithm that narrows the kept features down to the most useful ones."
    if current in SELECTORS:
        help_text += f"\n\n**{SELECTORS[current].label}.** {SELECTORS[current].meaning}"
    widgets.bound(
        st.selectbox,
        "Selector",
        current,
        _set_selector,
        key="selector",
        options=list(labels),
        format_func=labels.get,
        help=help_text,
    )


def _change_selector(shown: Selector, fields: dict[str, Any]) -> None:
    """Change fields of the draft's selector. If a stand-in is `shown`, the draft first takes that."""
    recipe = draft.recipe()
    if shown.name != recipe.selector.name and not selects_features(recipe):
        fields = dict(shown) | fields
    draft.change(selector=fields)


def _selector_field(selector: Selector, widget: Any, label: str, name: str, **options: Any) -> None:
    def on_change(value: Any) -> None:
        _change_selector(selector, {name: value})

    widgets.bound(widget, label, getattr(selector, name), on_change, key=f"selector {name}", **options)


def pick_feature_count(selector: Selector) -> None:
    """Show how many features are selected."""
    if selector.tolerance is not None:
        rule = "fewest"
    elif selector.vikor:
        rule = "compromise"
    else:
        rule = "fixed"
    widgets.bound(
        st.selectbox,
        "How many features",
        rule,
        lambda new: _change_selector(selector, _COUNT_RULE_FIELDS[new]),
        key="how many",
        options=list(_COUNT_RULE_LABELS),
        format_func=_COUNT_RULE_LABELS.get,
        help="The fewest that suffice are the smallest set that loses almost no kappa. "
        "The number is decided from the training people alone, never from those who are tested. "
        "The trade-off gives accuracy a weight of 0.7, and having few features 0.3 (the VIKOR method).",
    )
    is_projection = selector.name in SELECTORS and SELECTORS[selector.name].kind == "projection"
    if rule != "fewest" or is_projection:
        label = "At most" if selector.vikor else "Number of features"
        _selector_field(selector, st.number_input, label, "count", min_value=1, step=5)


def show_selector_options(selector: Selector) -> None:
    _selector_field(
        selector,
        st.checkbox,
        "Select features with their context",
        "whole",
        help="Context adds variants of each feature, such as its value in the neighbouring epochs. "
        "When this is on, a feature and its variants are selected together.",
    )
    _selector_field(selector, st.checkbox, "First remove near-duplicate features", "prune")
    labels = {QUICK_LDA: "A quick linear model"}
    for name, classifier in CLASSIFIERS.items():
        if name != "ensemble":
            labels[name] = classifier.label
    _selector_field(
        selector,
        st.selectbox,
        "Compare subsets with",
        "scored_by",
        options=list(labels),
        format_func=labels.get,
        help="Some selectors train this classifier on many subsets of the features, and keep the best. "
        "Any other than the quick linear model is far slower.",
    )


def _set_classifier(name: str) -> None:
    """Set the draft's classifier, with its default options. Calibration stays on only for LDA."""
    draft.change(classifier=Classifier(name=name), calibrate=draft.recipe().calibrate and name == "lda")


def pick_classifier() -> None:
    widgets.bound(
        st.selectbox,
        "Classifier",
        draft.recipe().classifier.name,
        _set_classifier,
        key="classifier",
        options=list(CLASSIFIERS),
        format_func=lambda name: CLASSIFIERS[name].label,
        help="The classifier is the algorithm that learns to stage an epoch from its features.",
    )


def pick_protocol() -> None:
    """Show the choice of validation. The final test is offered only to a draft that already uses it."""
    labels = dict(PROTOCOLS)
    if not draft.to_evaluate().protocol.is_final_test:
        del labels["set-aside"]
    help_text = (
        "In cross-validation, a model is trained on some people and tested on the others. "
        "This is repeated until everyone has been tested, and each repetition is called a fold."
    )
    pick_field("Validation", "protocol.name", labels, help=help_text)


def propose_ten_folds(request: EvaluateRecipe | SelectFeatures) -> None:
    """Offer ten folds for a large cohort, where a fold for each person costs much time and adds little."""
    recipe = request.recipe
    if recipe.protocol.name != "loso":
        return
    if len(resolve_inputs(session.workspace(), recipe).people) <= MAX_PEOPLE_FOR_LOSO:
        return
    duration = expected_duration(type(request)(recipe=recipe.changed(protocol=TEN_FOLDS)))
    st.button(
        f"Use 10-fold cross-validation instead: {duration}",
        on_click=draft.change,
        kwargs={"protocol": TEN_FOLDS},
        icon=":material/bolt:",
        help="It leaves out a tenth of the people at a time. With this many people, it gives nearly the "
        "same figures as leaving out each in turn.",
    )


def show_protocol_options() -> None:
    """Show the number of folds, or the groups that a transfer is tested on. Other protocols have none."""
    protocol = draft.recipe().protocol
    if protocol.name.endswith("k-fold"):
        draft.field(st.number_input, "Folds", "protocol.folds", min_value=2, width=200)
    elif protocol.name == "transfer":
        left, right = st.columns([1, 3])
        with left:
            pick_field("Group by", "protocol.by", GROUPING_LABELS)
        people = session.workspace().store.cohort.people().values()
        groups = sorted({getattr(person, protocol.by) for person in people} - {None})
        with right:
            widgets.bound(
                st.multiselect,
                "Test on",
                [group for group in protocol.test if group in groups],
                lambda new: draft.change(protocol={"test": new}),
                key="test on",
                options=groups,
            )
