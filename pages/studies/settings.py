"""Show a study's recipe and options, which are kept in the URL, and compare them with a saved result's."""

from itertools import combinations
from typing import Any

import streamlit as st

from engine.cohort.channels import available_channels
from engine.cohort.inputs import trainable_recordings
from engine.domain.attributes import GROUPING_LABELS
from engine.domain.recipe import Recipe
from engine.domain.stages import TASKS
from engine.evaluation.folds import TEN_FOLDS
from engine.evaluation.studies import STUDIES, open_answer
from engine.store.results import SavedStudy
from engine.support.errors import InputError
from pages.shared import draft, recipe_list, session, url_state, widgets
from pages.shared.labels import distinct_labels
from pages.shared.recipe_list import RecipeOption
from pages.shared.text import show_notes

OPTION_KEYS = ("group", "pair", "montage")
"""These are the keys of the URL that hold one study's options."""
_DEFAULT_RECIPE = "default"
_PACKED = "packed "
_DEFAULT_PAIR = "N1 vs REM"
_FOLD_FOR_EACH = "each"
_OPTION_LABELS = {"by": "grouping", "pair": "stages", "montages": "montage"}


def _recipe_options(study_name: str) -> dict[str, RecipeOption]:
    """Return the recipes by their values in the URL. A draft that only this session knows is packed whole."""
    options = {_DEFAULT_RECIPE: RecipeOption("The study's default", STUDIES[study_name].default)}
    earlier_drafts = draft.earlier_drafts().values()
    for key, option in recipe_list.options().items():
        is_local = any(option.recipe is recipe for recipe in earlier_drafts)
        options[_PACKED + option.recipe.to_link() if is_local else key] = option
    linked = url_state.get("study_recipe") or ""
    if linked.startswith(_PACKED) and linked not in options:
        try:
            recipe = Recipe.from_link(linked.removeprefix(_PACKED))
        except InputError:
            url_state.put(study_recipe=_DEFAULT_RECIPE)
            raise
        options[linked] = RecipeOption(f"Linked: {recipe.name}", recipe)
    return options


def pick_recipe(study_name: str) -> Recipe | None:
    """Return the chosen recipe, or None for the study's default."""
    if not STUDIES[study_name].takes_recipe:
        return None
    options = _recipe_options(study_name)
    labels = distinct_labels({key: option.label for key, option in options.items()})
    key = url_state.current("study_recipe", list(options), "recipe")
    widgets.select("Recipe", "study_recipe", key, list(options), format_func=labels.get, width=260)
    if key == _DEFAULT_RECIPE:
        return None
    return draft.with_draft_cohort(options[key].recipe)


def _pick_montage(recipe: Recipe) -> list[str]:
    channels, _ = available_channels(trainable_recordings(session.workspace(), recipe, []))
    names = [channel.name for channel in channels]
    linked = list(filter(None, (url_state.get("montage") or "").split(",")))
    montage = widgets.bound(
        st.multiselect,
        "A montage of your own",
        linked,
        lambda new: url_state.put(montage=",".join(new) or None),
        key="montage",
        # A linked channel that these nights cannot use stays in view, and the study says what is wrong.
        options=list(dict.fromkeys([*names, *linked])),
        placeholder="The study's default montages",
        width=380,
    )
    return list(montage)


def pick_options(study_name: str, recipe: Recipe) -> dict[str, Any]:
    """Show the controls for the options that this study has with this recipe, and return their values."""
    offered = STUDIES[study_name].options
    options: dict[str, Any] = {}
    if "by" in offered:
        attributes = list(GROUPING_LABELS)
        by = url_state.current("group", attributes, "grouping", explain=lambda _: "which is not on offer.")
        options["by"] = widgets.select(
            "Group by", "group", by, attributes, format_func=GROUPING_LABELS.get, width=220
        )
    if "pair" in offered:
        pairs = [f"{first} vs {second}" for first, second in combinations(TASKS[recipe.task].classes, 2)]
        pair = url_state.current(
            "pair", pairs, "stages", _DEFAULT_PAIR, explain=lambda _: "which this task lacks."
        )
        options["pair"] = widgets.select("Stages", "pair", pair, pairs, width=220)
    if "montages" in offered and (montage := _pick_montage(recipe)):
        options["montages"] = [montage]
    return options


def pick_ten_folds() -> bool:
    return bool(
        widgets.bound(
            st.checkbox,
            "Use 10 folds, for speed",
            url_state.get("folds") != _FOLD_FOR_EACH,
            lambda is_on: url_state.put(folds=None if is_on else _FOLD_FOR_EACH),
            key="ten folds",
            help="Cross-validation then leaves out a tenth of the people at a time, instead of one.",
        )
    )


def _recipe_key(saved: SavedStudy) -> str:
    """Return the URL's value for the recipe that a result was made with."""
    for key, option in _recipe_options(saved.study).items():
        recipe = option.recipe.changed(cohort=saved.recipe.cohort)
        if saved.recipe in (recipe, recipe.changed(protocol=TEN_FOLDS)):
            return key
    return _PACKED + saved.recipe.to_link()


def _url_values(saved: SavedStudy) -> dict[str, str | None]:
    """Return the URL's values for a result's recipe and options."""
    options = open_answer(session.workspace(), saved).options or {}
    montages = options.get("montages") or [[]]
    return {
        "study_recipe": _recipe_key(saved),
        "folds": _FOLD_FOR_EACH if saved.recipe.protocol.name == "loso" else None,
        "group": options.get("by"),
        "pair": options.get("pair"),
        "montage": ",".join(montages[0]) or None,
    }


def complete_link(linked: SavedStudy | None) -> None:
    """Give a link that names only a result that result's settings. From then on the URL names its recipe."""
    if url_state.get("study_recipe"):
        return
    values = _url_values(linked) if linked else {"study_recipe": _DEFAULT_RECIPE}
    url_state.put(**{key: url_state.get(key) or value for key, value in values.items()})


def use_settings_of(saved: SavedStudy) -> None:
    url_state.put(**_url_values(saved))
    draft.use(draft.recipe().changed(cohort=saved.recipe.cohort))


def _comparable(name: str, value: Any) -> Any:
    if name == "montages":
        return {frozenset(montage) for montage in value or ()}
    return value


def differing_options(made_with: dict[str, Any] | None, chosen: dict[str, Any], study_name: str) -> list[str]:
    """Return the labels of the options that differ. If a result did not record them, say so instead."""
    names = STUDIES[study_name].options
    if made_with is None:
        show_notes(
            f"This result did not record its {_OPTION_LABELS[name]}, so check it in the table."
            for name in names
        )
        return []
    labels = []
    for name in names:
        if _comparable(name, made_with.get(name)) != _comparable(name, chosen.get(name)):
            labels.append(_OPTION_LABELS[name])
    return labels
