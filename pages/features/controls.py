"""Choosing whom and what to look at, and what to keep."""

import streamlit as st

from engine.cohort.channels import available_channels
from engine.cohort.drop_lists import drop_list
from engine.cohort.inputs import trainable_recordings
from engine.domain.recipe import Recipe
from engine.features.columns import Column
from engine.features.families import FAMILIES, resolve_families
from pages.features import cached, history
from pages.features.cached import Pool
from pages.shared import draft, recipe_list, session, url_state, widgets
from pages.shared.text import md

EVERYONE = ""
_LONGEST_SUMMARY = 36


def offered_columns(pool: Pool) -> list[Column]:
    """All but those of channels that are switched off."""
    off = {f"{channel.name}/" for channel in pool.inputs.channels} & set(draft.recipe().drop)
    return [column for column in pool.inputs.columns if column.patterns.isdisjoint(off)]


def keep_or_drop(pool: Pool, *clicks: tuple[list[Column], bool, str]) -> None:
    """A callback. Each click has columns, whether to keep them, and their name in the history."""
    kept_before = cached.kept_mask(pool.inputs.columns, draft.recipe()).any()
    history.name_next("; ".join(f"{'Kept' if keep else 'Dropped'} {what}" for _, keep, what in clicks))
    for columns, keep, _ in clicks:
        draft.change(keep=(), drop=drop_list(draft.recipe(), pool.inputs.columns, columns, keep=keep))
    if kept_before and cached.kept_mask(pool.inputs.columns, draft.recipe()).any():
        st.rerun(["live score", "gallery", "keeping", "recipe", "kept features", "set aside"])


def _choose_channels(pool: Pool | None, wanted: list[str], everywhere: set[str]) -> None:
    """A channel that all nights have is switched off and stays in the pool, which makes that instant."""
    pooled = [channel.name for channel in pool.inputs.channels] if pool else []
    if not wanted:
        st.toast("Keep at least one channel.")
        return
    off = []
    if set(wanted) <= set(pooled):
        off = [name for name in pooled[1:] if name not in wanted and name in everywhere]
    history.name_next(f"Channels: {', '.join(wanted)}")
    others = [entry for entry in draft.recipe().drop if not entry.endswith("/")]
    draft.change(channels=wanted + off, drop=others + [f"{name}/" for name in off])


def _choose_families(names: list[str]) -> None:
    if not names:
        st.toast("Keep at least one feature set.")
        return
    recipe = draft.recipe()
    added = [name for name in names if FAMILIES[name] not in resolve_families(recipe.families)]
    history.name_next("Changed the feature sets")
    draft.change(families=names, keep=[*recipe.keep, *added] if recipe.keep else ())


def _summary(names: list[str], what: str) -> str:
    return md(", ".join(names)) if len(", ".join(names)) <= _LONGEST_SUMMARY else f"{len(names)} {what}"


def _show_channels(pool: Pool | None, recipe: Recipe) -> None:
    chosen = []
    if pool:
        chosen = [channel.name for channel in pool.inputs.channels if f"{channel.name}/" not in recipe.drop]
    label = f"Channels: {_summary(chosen, 'chosen')}"
    with st.popover(label, key="channel list", on_change="rerun") as folded:
        if not folded.open:
            return
        recordings = trainable_recordings(session.workspace(), recipe, [])
        available, coverage = available_channels(recordings)
        everywhere = {name for name, count in coverage.items() if count == len(recordings)}
        widgets.bound(
            st.pills,
            "Click a channel to use it or leave it out",
            chosen,
            lambda names: _choose_channels(pool, names, everywhere),
            key="channels",
            options=[channel.name for channel in available],
            format_func=md,
            selection_mode="multi",
            width=480,
            wrap=True,
        )


def _show_families(recipe: Recipe) -> None:
    chosen = resolve_families(recipe.families)
    label = f"Feature sets: {_summary([family.label for family in chosen], 'chosen')}"
    with st.popover(label, key="family list", on_change="rerun") as folded:
        if not folded.open:
            return
        widgets.bound(
            st.pills,
            "Click a set to add or remove it; the foot of the page says what each means",
            [family.name for family in chosen],
            _choose_families,
            key="families",
            options=list(FAMILIES),
            format_func=lambda name: FAMILIES[name].label,
            selection_mode="multi",
            width=640,
            wrap=True,
        )


@st.fragment(key="recipe")
def _show_recipe() -> None:
    recipe_list.pick_recipe()


def show_controls(pool: Pool | None) -> str | None:
    """Returns the chosen person, or None for everyone. Without a pool, it still lets the choice be mended."""
    people = [EVERYONE, *(pool.people if pool else ())]
    person = url_state.current("subject", people, "subject")
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        with st.container(width=230):
            _show_recipe()
        widgets.select(
            "Person",
            "subject",
            person,
            people,
            format_func=lambda name: name or "Everyone",
            resets=["night", "stretch", "bar"],
            width=190,
        )
        _show_channels(pool, draft.recipe())
        _show_families(draft.recipe())
    return person or None
