"""Manage the draft, the recipe that a user is working on.

It is kept in their URL until they save or run it. The people set aside are kept in the store, and no draft
uses them. Those whom the URL's own recipe leaves out, as a link or a file may, likewise stay out until
`release` is called.
"""

from collections.abc import Callable, Collection
from contextlib import suppress
from functools import lru_cache
from typing import Any

import streamlit as st

from engine.cohort import set_aside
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


def _in_url() -> Recipe:
    """Return the URL's recipe. If it is invalid, say so and return the default."""
    try:
        return _parse_url_value(url_state.get("recipe") or _DEFAULT_PRESET)
    except InputError as error:
        show_error(error)
        url_state.put(recipe=None)
        return PRESETS[_DEFAULT_PRESET].recipe


def recipe() -> Recipe:
    """Return the draft, which never uses anyone who is set aside."""
    return set_aside.keep_aside(session.workspace(), set_aside.before_final_test(_in_url()))


def to_evaluate() -> Recipe:
    """Return the draft for the Evaluation page, the only one on which it can be a final test."""
    protocol = _in_url().protocol
    if not protocol.is_final_test:
        return recipe()
    return set_aside.as_final_test(session.workspace(), recipe(), protocol.test)


def left_out_by_recipe(other: Recipe) -> list[str]:
    """Return the names that a recipe leaves out, apart from those of the people set aside in the store."""
    workspace = session.workspace()
    stored = set_aside.people_set_aside(workspace)
    return [name for name in other.cohort.without if workspace.store.cohort.current_name(name) not in stored]


def _for_url(new: Recipe) -> Recipe:
    """Return a recipe that also leaves out whom the draft does, without repeating what the store says."""
    cohort = session.workspace().store.cohort
    carried = [name for name in recipe().cohort.without if cohort.current_name(name) in cohort.people()]
    joined = new.changed(cohort={"without": sorted({*new.cohort.without, *carried})})
    return new.changed(cohort={"without": left_out_by_recipe(joined)})


def _put(new: Recipe) -> None:
    is_preset = new.name in PRESETS and PRESETS[new.name].recipe == new
    url_state.put(recipe=new.name if is_preset else new.to_link())


def use(new: Recipe) -> None:
    """Replace the draft. Whoever is set aside stays so."""
    _put(_for_url(new))


def release(people: Collection[str]) -> None:
    """Bring people who are set aside back, in the store and in the draft."""
    workspace = session.workspace()
    new = set_aside.before_final_test(_in_url())
    others = [name for name in new.cohort.without if workspace.store.cohort.current_name(name) not in people]
    set_aside.release(workspace, people)
    _put(new.changed(cohort={"without": others}))


def change(**changes: Any) -> None:
    """Change fields of the draft. Its name is marked as changed, unless only its cohort was."""
    old = _in_url()
    new = old.changed(**changes)
    _check(new)
    if new != old and set(changes) != {"cohort"}:
        new = new.changed(name=old.name.removesuffix(CHANGED_SUFFIX) + CHANGED_SUFFIX)
    use(new)


def field(widget: Callable[..., Any], label: str, path: str, **options: Any) -> Any:
    """Show a widget for the draft's field at `path`, such as "task" or "selector.count"."""
    name, _, subfield = path.partition(".")
    value = getattr(to_evaluate(), name)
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
    old = _in_url()
    if not set(recipe().cohort.without) <= set(set_aside.before_final_test(new).cohort.without):
        st.session_state["toast"] = "The people set aside stay aside. Only the Features page releases them."
    new = _for_url(new)
    if is_unsaved() and old.fingerprint != new.fingerprint:
        earlier_drafts()[old.fingerprint] = old
        st.session_state["toast"] = "Your unsaved work stays in the Recipe list."
    earlier_drafts().pop(new.fingerprint, None)
    _put(new)


def keeping_aside(other: Recipe) -> Recipe:
    """Return a recipe that leaves out whom it would test in a final test, and whom the draft leaves out."""
    other = set_aside.before_final_test(other)
    return other.changed(cohort={"without": sorted({*other.cohort.without, *recipe().cohort.without})})


def with_draft_cohort(other: Recipe) -> Recipe:
    """Return a recipe with the draft's cohort and filter. People whom either sets aside stay set aside."""
    cohort = recipe().cohort
    return keeping_aside(other.changed(cohort=cohort.model_copy(update={"without": other.cohort.without})))
