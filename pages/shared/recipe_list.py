"""Show the Recipe list: unsaved drafts, the lab's saved recipes, and the presets."""

from typing import NamedTuple

import streamlit as st

from engine.domain.recipe import Recipe
from engine.staging.presets import PRESETS
from pages.shared import draft, widgets
from pages.shared.labels import distinct_labels

_UNSAVED_DRAFT = "own"


class RecipeOption(NamedTuple):
    label: str
    recipe: Recipe


def _draft_label(recipe: Recipe) -> str:
    """Return the recipe's name, with a preset's label in place of the preset's name."""
    name = recipe.name.removesuffix(draft.CHANGED_SUFFIX)
    if name not in PRESETS:
        return recipe.name
    return PRESETS[name].label + recipe.name.removeprefix(name)


def _saved_label(name: str) -> str:
    """Return a saved recipe's name, marked if it could be taken for a preset."""
    for preset_name, preset in PRESETS.items():
        if name.casefold() in (preset_name.casefold(), preset.label.casefold()):
            return f"{name} (saved)"
    return name


def result_label(name: str) -> str:
    """Return the name of a result, marked as in the list if it is that of a saved recipe."""
    label = _saved_label(name)
    if label == name or name in PRESETS:
        return name
    is_saved = any(saved.name == name for saved in draft.saved_recipes())
    return label if is_saved else name


def options() -> dict[str, RecipeOption]:
    """Return the list's entries by key, in the order shown."""
    entries = {}
    if draft.is_unsaved():
        entries[_UNSAVED_DRAFT] = RecipeOption(_draft_label(draft.recipe()), draft.recipe())
    for number, (fingerprint, recipe) in enumerate(draft.earlier_drafts().items(), 1):
        entries[f"unsaved {fingerprint}"] = RecipeOption(f"Unsaved {number}: {_draft_label(recipe)}", recipe)
    for saved in draft.saved_recipes():
        entries[f"saved {saved.id}"] = RecipeOption(_saved_label(saved.name), saved.recipe)
    for name, preset in PRESETS.items():
        entries[name] = RecipeOption(preset.label, preset.recipe)
    labels = distinct_labels({key: entry.label for key, entry in entries.items()})
    return {key: entry._replace(label=labels[key]) for key, entry in entries.items()}


def draft_key() -> str:
    """Return the draft's key among the `options`."""
    recipe = draft.recipe()
    preset = PRESETS.get(recipe.name)
    if preset and preset.recipe == recipe.changed(cohort=preset.recipe.cohort):
        return recipe.name
    for saved in draft.saved_recipes():
        if saved.name == recipe.name:
            return f"saved {saved.id}"
    return recipe.name if preset else _UNSAVED_DRAFT


def pick_recipe() -> None:
    entries = options()
    current = draft_key()

    def switch_to(key: str) -> None:
        draft.switch_to(draft.with_draft_cohort(entries[key].recipe))
        st.rerun()  # The whole page must be redrawn, even where the list is in a fragment.

    help_text = "A recipe holds all the settings of a model: its channels, features and classifier."
    if current in PRESETS:
        help_text += f"\n\n**{PRESETS[current].label}.** {PRESETS[current].summary}"
    widgets.bound(
        st.selectbox,
        "Recipe",
        current,
        switch_to,
        key="recipe picker",
        options=list(entries),
        format_func=lambda key: entries[key].label,
        help=help_text,
    )
