"""Show the gallery of feature types, ranked by their information about the stage."""

from collections import defaultdict
from pathlib import Path

import streamlit as st

from engine.cohort.inputs import is_kept
from engine.features.columns import Column
from pages.features.cached import FeaturePool, FeatureRanking
from pages.features.keeping import KeepClick, keep_or_drop, offered_columns
from pages.shared import draft, url_state
from pages.shared.reconnection import connection_id
from pages.shared.scripts import component

_COMPONENT_KEY = "gallery"
_LAST_CLICK_KEY = "last click in the gallery"
_component = component(
    "feature_gallery",
    Path(__file__).with_suffix(".js"),
    html='<div class="strip"></div>',
)


def _columns_by_type(pool: FeaturePool, ranking: FeatureRanking) -> dict[str, list[Column]]:
    """Group the offered columns by type. Both the types and each type's columns come best first."""
    offered = {column.key: column for column in offered_columns(pool)}
    by_type: dict[str, list[Column]] = defaultdict(list)
    for key in ranking.information:
        if key in offered:
            by_type[offered[key].type_key].append(offered[key])
    return by_type


def _card_data(by_type: dict[str, list[Column]], ranking: FeatureRanking) -> list[dict[str, object]]:
    """Return what gallery.js draws for each type."""
    recipe = draft.recipe()
    cards: list[dict[str, object]] = []
    for type_key, columns in by_type.items():
        best = columns[0]
        card = {
            "key": type_key,
            "label": best.type_label,
            "best": best.key,
            "information": f"{100 * ranking.information[best.key]:.0f} %",
            "thumbnail": ranking.thumbnails[type_key],
            "members": len(columns),
            "kept": sum(is_kept(column, recipe) for column in columns),
        }
        cards.append(card)
    return cards


def best_of_each_type(pool: FeaturePool, ranking: FeatureRanking) -> list[Column]:
    """Return each type's best column, in the gallery's order."""
    return [columns[0] for columns in _columns_by_type(pool, ranking).values()]


@st.fragment(key="gallery")
def show_gallery(pool: FeaturePool, ranking: FeatureRanking) -> None:
    """Show a card for each type, with which the type can be viewed, kept or dropped."""
    by_type = _columns_by_type(pool, ranking)

    def on_keep() -> None:
        # The browser numbers its clicks, and repeats each until it has been acknowledged.
        clicks = []
        for number, type_key, keep in st.session_state[_COMPONENT_KEY]["keep"] or []:
            if number > st.session_state.get(_LAST_CLICK_KEY, 0):
                st.session_state[_LAST_CLICK_KEY] = number
                if columns := by_type.get(type_key):
                    clicks.append(KeepClick(columns, keep, columns[0].type_label))
        if clicks:
            keep_or_drop(pool, *clicks)

    def on_look() -> None:
        if column_key := st.session_state[_COMPONENT_KEY]["look"]:
            url_state.put(feature=column_key, bar=None)
            st.rerun("feature")

    data = {
        "types": _card_data(by_type, ranking),
        "acknowledged": st.session_state.get(_LAST_CLICK_KEY, 0),
        "connection": connection_id(),
    }
    _component(data=data, key=_COMPONENT_KEY, on_keep_change=on_keep, on_look_change=on_look)
