"""Keep and drop features."""

from typing import NamedTuple

import streamlit as st

from engine.cohort.drop_lists import drop_list
from engine.features.columns import Column
from pages.features import cached, history
from pages.features.cached import FeaturePool
from pages.shared import draft

_FRAGMENTS_TO_REDRAW = ["live score", "gallery", "keeping", "recipe", "kept features", "set aside"]


class KeepClick(NamedTuple):
    """Describe a click that keeps or drops some columns."""

    columns: list[Column]
    keep: bool
    label: str
    """This says what the history calls these columns."""


def offered_columns(pool: FeaturePool) -> list[Column]:
    """Return the pool's columns, except those of channels that are switched off."""
    switched_off = {f"{channel.name}/" for channel in pool.inputs.channels} & set(draft.recipe().drop)
    return [column for column in pool.inputs.columns if column.patterns.isdisjoint(switched_off)]


def _is_any_kept(pool: FeaturePool) -> bool:
    return bool(cached.kept_mask(pool.inputs.columns, draft.recipe()).any())


def keep_or_drop(pool: FeaturePool, *clicks: KeepClick) -> None:
    """Apply clicks to the draft as one step of the history. Call this from a widget's callback."""
    was_any_kept = _is_any_kept(pool)
    descriptions = []
    for click in clicks:
        verb = "Kept" if click.keep else "Dropped"
        descriptions.append(f"{verb} {click.label}")
    history.describe_next("; ".join(descriptions))
    for click in clicks:
        dropped = drop_list(draft.recipe(), pool.inputs, click.columns, keep=click.keep)
        draft.change(keep=(), drop=dropped)
    if was_any_kept and _is_any_kept(pool):
        st.rerun(_FRAGMENTS_TO_REDRAW)
