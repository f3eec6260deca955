"""Show a form for the attributes of a person or of a night."""

from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from engine.domain.attributes import STANDARD_ATTRIBUTES, attribute_label
from engine.domain.notices import Notice
from engine.store.attributes import StoredAttribute
from engine.store.records import Fact
from engine.support.errors import InputError
from engine.support.hashing import stable_hash
from pages.shared import forms, session
from pages.shared.text import md

# Each completes the sentence "This value was ...".
SOURCE_PHRASES = {
    "guessed": "guessed from the file's name",
    "layout": "taken from the data set's layout",
    "table": "read from a subject table",
    "hypnogram": "read from the hypnogram",
    "typed": "set by a user",
}
_FIELDS_PER_ROW = 6


def _hint(name: str, stored: StoredAttribute | None) -> str | None:
    """Return what an empty field suggests."""
    if name in STANDARD_ATTRIBUTES:
        return STANDARD_ATTRIBUTES[name].hint
    if stored is None:
        return None
    return "A number" if stored.is_numeric else "Text"


def _show_field(name: str, fact: Fact | None, stored: StoredAttribute | None, key: str) -> str:
    text = ""
    help_text = None
    if fact:
        text = fact.text
        help_text = f"This value was {SOURCE_PHRASES[fact.source]}."
    label = md(attribute_label(name))
    typed = st.text_input(label, text, key=key, placeholder=_hint(name, stored), help=help_text)
    if fact and fact.original and fact.value is None:
        st.caption(":orange[Analyses leave it out, as it is not a number.]")
    return typed


def show_attributes(
    owner: str,
    facts: Mapping[str, Fact],
    names: Sequence[str],
    save: Callable[[dict[str, str]], list[Notice]],
) -> None:
    """Show a field for each of `names`, and two for a new attribute. `save` is given the texts by name."""
    key = stable_hash(owner, facts)
    stored = session.workspace().store.cohort.attributes()
    texts = {}
    with st.form(f"attributes {key}", border=False):
        for first in range(0, len(names), _FIELDS_PER_ROW):
            row = names[first : first + _FIELDS_PER_ROW]
            for column, name in zip(st.columns(_FIELDS_PER_ROW), row, strict=False):
                with column:
                    texts[name] = _show_field(name, facts.get(name), stored.get(name), f"{key} {name}")
        name_column, value_column, button_column, *_ = st.columns(
            _FIELDS_PER_ROW, vertical_alignment="bottom"
        )
        new_name = name_column.text_input("New attribute", key=f"new name {key}", max_chars=60)
        new_value = value_column.text_input("Value", key=f"new value {key}")
        if new_value.strip():
            texts[new_name] = new_value

        def change() -> list[str]:
            if new_name.strip() and not new_value.strip():
                raise InputError(new_name, "this new attribute has no value", "Type one, or clear its name.")
            return ["The attributes are saved.", *save(texts)]

        with button_column:
            is_submitted = forms.submit_button("Save attributes")
        if is_submitted:
            forms.apply_change(change)
