"""List the attributes with their types, and let an analyst overrule a type that was inferred."""

from collections import Counter

import pandas as pd
import streamlit as st

from engine.domain.attributes import STANDARD_ATTRIBUTES, attribute_label, type_name
from engine.importing.typed_attributes import set_attribute_type
from engine.store.attributes import StoredAttribute
from engine.store.records import Recording
from engine.store.views import attribute_column_names
from engine.support.words import counted, listed
from pages.shared import forms, session
from pages.shared.tables import table_height
from pages.shared.text import md, show_notes


def _values_text(attribute: StoredAttribute) -> str:
    """Return the range of a numeric attribute, or the levels of another with their counts."""
    values = attribute.known_values().values
    if not attribute.is_numeric:
        return listed([f"{level} ({count})" for level, count in Counter(values).most_common()], 5)
    numbers = list(map(float, values))
    if not numbers:
        return ""
    return f"{min(numbers):g} to {max(numbers):g}"


def _owners_text(attribute: StoredAttribute) -> str:
    counts = {"person": len(attribute.of_people), "night": len(attribute.of_nights)}
    return " and ".join(counted(count, noun) for noun, count in counts.items() if count)


def _show_table(attributes: dict[str, StoredAttribute]) -> None:
    columns = attribute_column_names(attributes)
    rows = []
    for name, attribute in attributes.items():
        rows.append(
            {
                "Attribute": attribute_label(name),
                "Type": type_name(attribute.is_numeric).capitalize(),
                "Given for": _owners_text(attribute),
                "Values": _values_text(attribute),
                "Column in exports": columns[name],
            }
        )
    st.dataframe(pd.DataFrame(rows), hide_index=True, height=table_height(len(rows), 8))


def _show_change(attributes: dict[str, StoredAttribute]) -> None:
    further = [name for name in attributes if name not in STANDARD_ATTRIBUTES]
    if not further:
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Change the type of", further, key="attribute to change", width=300)
        to_numeric = not attributes[name].is_numeric
        # The key names the new type, so that a second click cannot change it back.
        is_pressed = st.button(
            f"Make {md(name)} {type_name(to_numeric)}",
            key=f"make {name} {type_name(to_numeric)}",
            disabled=not session.may(),
        )

    def change() -> str:
        set_attribute_type(session.workspace(), name, is_numeric=to_numeric)
        return f"{name} holds {type_name(to_numeric)}."

    if is_pressed:
        forms.apply_change(change)
    st.caption(
        "Changing a type back loses nothing. After a change to text, import the table again to fill the "
        "cells that were left empty."
    )


def show(recording: Recording) -> None:
    cohort = session.workspace().store.cohort
    attributes = cohort.attributes()
    if not attributes:
        st.info("Nobody has an attribute yet. Type one under Person, or import a subject table.")
        return
    st.markdown("An attribute has one type for everyone. Numbers are correlated, and text makes groups.")
    _show_table(attributes)
    for attribute in attributes.values():
        show_notes(attribute.left_out_notes(cohort.recordings().values()))
    _show_change(attributes)
