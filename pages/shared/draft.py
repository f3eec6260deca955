"""Manage the draft, the recipe that a user is working on.

It is kept in their URL until they save or run it.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import streamlit as st

from engine.domain.recipe import Recipe
from engine.evaluation.limits import LimitError
from engine.evaluation.runs import check_recipe
from engine.staging.presets import PRESETS
from engine.store.results import SavedChoice
from engine.support.errors import InputError
from pages.shared import session, url_state, widgets
from pages.shared.text import show_error

CHANGED_SUFFIX = " (changed)"
_DEFAULT_PRESET = "fast"


def _check(candidate: Recipe) -> None:
    # A recipe that is too large can still be viewed and cut down. Only running it is refused.
    with suppress(LimitError):
        check_recipe(candidate)


@lru_cache(maxsize=256)
def _parse_url_value(text: str) -> Recipe:
    parsed = PRESETS[text].recipe if text in PRESETS else Recipe.from_link(text)
    _check(parsed)
    return parsed


def recipe() -> Recipe:
    """Return the draft. If the URL holds an invalid recipe, say so and return the default."""
    try:
        return _parse_url_value(url_state.get("recipe") or _DEFAULT_PRESET)
    except InputError as error:
        show_error(error)
        url_state.put(recipe=None)
        return PRESETS[_DEFAULT_PRESET].recipe


def use(new: Recipe) -> None:
    """Replace the draft."""
    is_preset = new.name in PRESETS and PRESETS[new.name].recipe == new
    url_state.put(recipe=new.name if is_preset else new.to_link())


def change(**changes: Any) -> None:
    """Change fields of the draft. Its name is marked as changed, unless only its cohort was."""
    old = recipe()
    new = old.changed(**changes)
    _check(new)
    if new != old and set(changes) != {"cohort"}:
        new = new.changed(name=old.name.removesuffix(CHANGED_SUFFIX) + CHANGED_SUFFIX)
    use(new)


def field(widget: Callable[..., Any], label: str, path: str, **options: Any) -> Any:
    """Show a widget for the draft's field at `path`, such as "task" or "selector.count"."""
    name, _, subfield = path.partition(".")
    value = getattr(recipe(), name)
    if subfield:
        value = getattr(value, subfield)

    def on_change(new: Any) -> None:
        if subfield:
            new = {subfield: new}
        change(**{name: new})

    return widgets.bound(widget, label, value, on_change, key=f"draft {path}", **options)


def saved_recipes() -> list[SavedChoice]:
    return session.workspace().store.saved.of_kind(SavedChoice)


def is_unsaved() -> bool:
    """Return whether the draft's name is neither a preset's nor a saved recipe's."""
    saved_names = {saved.name for saved in saved_recipes()}
    return recipe().name not in {*PRESETS, *saved_names}


def earlier_drafts() -> dict[str, Recipe]:
    """Return the unsaved drafts that this user has switched away from, by fingerprint and oldest first."""
    return st.session_state.setdefault("unsaved", {})


def switch_to(new: Recipe) -> None:
    """Replace the draft, but keep it among the `earlier_drafts` if it is unsaved."""
    old = recipe()
    if is_unsaved() and old.fingerprint != new.fingerprint:
        earlier_drafts()[old.fingerprint] = old
        st.session_state["toast"] = "Your unsaved work stays in the Recipe list."
    earlier_drafts().pop(new.fingerprint, None)
    use(new)


def with_draft_cohort(other: Recipe) -> Recipe:
    """Return a recipe with the draft's cohort and filter. People whom either sets aside stay set aside."""
    cohort = recipe().cohort
    set_aside = tuple(sorted({*cohort.without, *other.cohort.without}))
    return other.changed(cohort=cohort.model_copy(update={"without": set_aside}))
