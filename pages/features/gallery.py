"""The feature types, ranked by how well they separate the stages."""

from collections import defaultdict
from pathlib import Path

import streamlit as st

from engine.cohort.inputs import is_kept
from engine.features.columns import Column
from pages.features.cached import Gallery, Pool
from pages.features.controls import keep_or_drop, offered_columns
from pages.shared import draft, url_state
from pages.shared.scripts import component

_KEY, _ACKNOWLEDGED = "gallery", "last click in the gallery"
_component = component(
    "feature_gallery",
    Path(__file__).with_suffix(".js"),
    html='<div class="strip"></div>',
)


def _columns_by_type(pool: Pool, gallery: Gallery) -> dict[str, list[Column]]:
    """The offered columns; both the types and each type's columns come best first."""
    offered = {column.key: column for column in offered_columns(pool)}
    types: dict[str, list[Column]] = defaultdict(list)
    for key in gallery.tells:
        if key in offered:
            types[offered[key].type_key].append(offered[key])
    return types


def _cards(types: dict[str, list[Column]], gallery: Gallery) -> list[dict[str, object]]:
    """What gallery.js draws for each type."""
    recipe = draft.recipe()
    return [
        {
            "key": key,
            "label": members[0].type_label,
            "leader": members[0].key,
            "tells": f"{gallery.tells[members[0].key]:.0%}",
            "thumbnail": gallery.thumbnails[key],
            "members": len(members),
            "kept": sum(is_kept(column, recipe) for column in members),
        }
        for key, members in types.items()
    ]


def leaders(pool: Pool, gallery: Gallery) -> list[Column]:
    """Each type's best column, the best type first."""
    return [members[0] for members in _columns_by_type(pool, gallery).values()]


@st.fragment(key="gallery")
def show_gallery(pool: Pool, gallery: Gallery) -> None:
    """A strip of cards, one for each type, which can be looked at, kept or dropped."""
    types = _columns_by_type(pool, gallery)

    def on_keep() -> None:
        clicks = []
        for number, key, keep in st.session_state[_KEY]["keep"] or []:
            if number > st.session_state.get(_ACKNOWLEDGED, 0):
                st.session_state[_ACKNOWLEDGED] = number
                if key in types:
                    clicks.append((types[key], keep, types[key][0].type_label))
        if clicks:
            keep_or_drop(pool, *clicks)

    def on_look() -> None:
        if key := st.session_state[_KEY]["look"]:
            url_state.put(feature=key, bar=None)
            st.rerun("feature")

    data = {"types": _cards(types, gallery), "acknowledged": st.session_state.get(_ACKNOWLEDGED, 0)}
    _component(data=data, key=_KEY, on_keep_change=on_keep, on_look_change=on_look)
