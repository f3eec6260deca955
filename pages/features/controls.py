"""Show the controls of the Features page: the recipe, the person, the channels and the feature sets."""

import streamlit as st

from engine.cohort.channels import available_channels
from engine.cohort.drop_lists import drop_list
from engine.cohort.inputs import trainable_recordings
from engine.domain.recipe import Recipe
from engine.features.families import FAMILIES, resolve_families
from pages.features import history
from pages.features.cached import FeaturePool
from pages.shared import draft, linked, recipe_list, session, widgets
from pages.shared.text import md

_EVERYONE = ""
_MAX_SUMMARY_LENGTH = 36


def _pooled_channels(pool: FeaturePool | None) -> list[str]:
    if pool is None:
        return []
    return [channel.name for channel in pool.inputs.channels]


def _set_channels(pool: FeaturePool | None, names: list[str], in_every_night: set[str]) -> None:
    """Use these channels. One that every night has is only switched off, so that the pool stays cached."""
    if not names:
        st.toast("Keep at least one channel.")
        return
    pooled = _pooled_channels(pool)
    switched_off = []
    if set(names) <= set(pooled):
        switched_off = [name for name in pooled[1:] if name not in names and name in in_every_night]
    history.describe_next(f"Channels: {', '.join(names)}")
    dropped = [pattern for pattern in draft.recipe().drop if not pattern.endswith("/")]
    dropped += [f"{name}/" for name in switched_off]
    draft.change(channels=names + switched_off, drop=dropped)


def _set_families(pool: FeaturePool | None, names: list[str]) -> None:
    if not names:
        st.toast("Keep at least one feature set.")
        return
    recipe = draft.recipe()
    keep = list(recipe.keep)
    dropped = list(recipe.drop)
    if keep and pool:  # Only `drop` remembers a choice while its family is switched off.
        keep = []
        dropped = drop_list(recipe, pool.inputs, [], keep=True)
    elif keep:  # A recipe that lists what it keeps would otherwise drop all of an added family.
        keep += [name for name in names if FAMILIES[name] not in resolve_families(recipe.families)]
    history.describe_next("Changed the feature sets")
    draft.change(families=names, keep=keep, drop=dropped)


def _summarise(names: list[str]) -> str:
    text = ", ".join(names)
    if len(text) > _MAX_SUMMARY_LENGTH:
        return f"{len(names)} chosen"
    return md(text)


def _pick_channels(pool: FeaturePool | None, recipe: Recipe) -> None:
    in_use = [name for name in _pooled_channels(pool) if f"{name}/" not in recipe.drop]
    with st.popover(f"Channels: {_summarise(in_use)}", key="channel list", on_change="rerun") as popover:
        if not popover.open:
            return
        recordings = trainable_recordings(session.workspace(), recipe, [])
        channels, coverage = available_channels(recordings)
        in_every_night = {name for name, count in coverage.items() if count == len(recordings)}
        widgets.bound(
            st.pills,
            "Click a channel to use it or leave it out.",
            in_use,
            lambda names: _set_channels(pool, names, in_every_night),
            key="channels",
            options=[channel.name for channel in channels],
            format_func=md,
            selection_mode="multi",
            width=480,
            wrap=True,
        )


def _pick_families(pool: FeaturePool | None, recipe: Recipe) -> None:
    families = resolve_families(recipe.families)
    label = f"Feature sets: {_summarise([family.label for family in families])}"
    with st.popover(label, key="family list", on_change="rerun") as popover:
        if not popover.open:
            return
        widgets.bound(
            st.pills,
            "Click a set to add or remove it. Each is explained at the foot of the page.",
            [family.name for family in families],
            lambda names: _set_families(pool, names),
            key="families",
            options=list(FAMILIES),
            format_func=lambda name: FAMILIES[name].label,
            selection_mode="multi",
            width=640,
            wrap=True,
        )


@st.fragment(key="recipe")
def _pick_recipe() -> None:
    recipe_list.pick_recipe()


def show_controls(pool: FeaturePool | None) -> str | None:
    """Show the controls, and return the chosen person, or None for everyone.

    A recipe that does not suit the cohort has no pool, and the controls then let the user correct it.
    """
    people = [_EVERYONE]
    if pool:
        people += pool.people
    person = linked.person("subject", people)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
        with st.container(width=230):
            _pick_recipe()
        widgets.select(
            "Person",
            "subject",
            person,
            people,
            format_func=lambda name: name or "Everyone",
            resets=["night", "stretch", "bar"],
            width=190,
        )
        _pick_channels(pool, draft.recipe())
        _pick_families(pool, draft.recipe())
    return person or None
