"""The recipe a user is working on: theirs alone until they save or run it, and carried by their links."""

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

DEFAULT, OWN = "fast", "own"
_CHANGED = " (changed)"


def _check(recipe: Recipe) -> None:
    with suppress(LimitError):  # it can still be looked at and cut down; only work on it is refused
        check_recipe(recipe)


@lru_cache(maxsize=256)
def _from_address(text: str) -> Recipe:
    recipe = PRESETS[text].recipe if text in PRESETS else Recipe.from_link(text)
    _check(recipe)
    return recipe


def recipe() -> Recipe:
    try:
        return _from_address(url_state.get("recipe") or DEFAULT)
    except InputError as error:
        show_error(error)
        url_state.put(recipe=None)
        return PRESETS[DEFAULT].recipe


def use(new: Recipe) -> None:
    is_preset = new.name in PRESETS and PRESETS[new.name].recipe == new
    url_state.put(recipe=new.name if is_preset else new.to_link())


def change(**changes: Any) -> None:
    old = recipe()
    new = old.changed(**changes)
    _check(new)
    if new != old and set(changes) != {"cohort"}:
        new = new.changed(name=old.name.removesuffix(_CHANGED) + _CHANGED)
    use(new)


def field(widget: Callable[..., Any], label: str, path: str, **options: Any) -> Any:
    """A widget for one field, such as "task" or "selector.count"."""
    part, _, inner = path.partition(".")
    value = getattr(getattr(recipe(), part), inner) if inner else getattr(recipe(), part)
    return widgets.bound(
        widget,
        label,
        value,
        lambda new: change(**{part: {inner: new} if inner else new}),
        key=f"draft {path}",
        **options,
    )


def _is_unsaved(own: Recipe) -> bool:
    return own.name not in {*PRESETS, *(head.name for head in _choices())}


def _choices() -> list[SavedChoice]:
    return session.workspace().store.saved.of_kind(SavedChoice)


def _unsaved() -> dict[str, Recipe]:
    """Work that this user left for another recipe, by its fingerprint and oldest first."""
    return st.session_state.setdefault("unsaved", {})


def switch_to(new: Recipe) -> None:
    """Unsaved work is not lost: it stays in the Recipe list."""
    if _is_unsaved(own := recipe()) and own.fingerprint != new.fingerprint:
        _unsaved()[own.fingerprint] = own
        st.session_state["toast"] = "Your unsaved work stays in the Recipe list."
    _unsaved().pop(new.fingerprint, None)
    use(new)


def for_own_cohort(chosen: Recipe) -> Recipe:
    """With this user's cohort and filter. Whoever either has set aside stays so."""
    own = recipe().cohort
    without = tuple(sorted({*own.without, *chosen.cohort.without}))
    return chosen.changed(cohort=own.model_copy(update={"without": without}))


def _label(own: Recipe) -> str:
    base = own.name.removesuffix(_CHANGED)
    return (PRESETS[base].label if base in PRESETS else base) + own.name[len(base) :]


def on_offer() -> dict[str, tuple[str, Recipe]]:
    """Labels and recipes by key: unsaved work, the lab's saved choices, and the named recipes."""
    own, offered = recipe(), {}
    if _is_unsaved(own):
        offered[OWN] = (_label(own), own)
    for at, (key, left) in enumerate(_unsaved().items(), 1):
        offered[f"unsaved {key}"] = (f"Unsaved {at}: {_label(left)}", left)
    offered |= {f"saved {head.id}": (head.name, head.recipe) for head in _choices()}
    return offered | {name: (preset.label, preset.recipe) for name, preset in PRESETS.items()}


def own_key() -> str:
    """The draft's, among those on offer."""
    name = recipe().name
    if name in PRESETS:
        return name
    return next((f"saved {head.id}" for head in _choices() if head.name == name), OWN)


def recipe_picker() -> None:
    offered, named = on_offer(), own_key()

    def start_from(key: str) -> None:
        switch_to(for_own_cohort(offered[key][1]))
        st.rerun()  # the whole page, also where the picker is a fragment

    widgets.bound(
        st.selectbox,
        "Recipe",
        named,
        start_from,
        key="recipe picker",
        options=list(offered),
        format_func=lambda key: offered[key][0],
        help=PRESETS[named].summary
        if named in PRESETS
        else "A named recipe or a saved choice to start from.",
    )
