"""A form for the attributes of a person or of a night."""

from collections.abc import Callable, Mapping, Sequence

import streamlit as st

from engine.domain.attributes import STANDARD_ATTRIBUTES, attribute_label
from engine.importing.facts import format_value
from engine.store.records import Fact
from engine.support.hashing import stable_hash
from pages.shared import forms
from pages.shared.text import md

SOURCE_WORDS = {
    "guessed": "guessed from the file's name",
    "layout": "from the data set's layout",
    "table": "from a subject table",
    "hypnogram": "from the hypnogram",
    "typed": "as a user set it",
}
_IN_A_ROW = 6


def show_attributes(
    owner: str, held: Mapping[str, Fact], names: Sequence[str], save: Callable[[dict[str, str]], None]
) -> None:
    """A field for each of `names`, and a pair for a new attribute."""
    key, texts = stable_hash(owner, held), {}
    with st.form(f"attributes {key}", border=False):
        cells = [cell for _ in range(0, len(names), _IN_A_ROW) for cell in st.columns(_IN_A_ROW)]
        for cell, name in zip(cells, names, strict=False):
            fact = held.get(name)
            texts[name] = cell.text_input(
                md(attribute_label(name)),
                "" if fact is None or fact.value is None else format_value(fact.value),
                key=f"{key} {name}",
                placeholder=STANDARD_ATTRIBUTES[name].hint if name in STANDARD_ATTRIBUTES else None,
                help=f"{SOURCE_WORDS[fact.source].capitalize()}." if fact else None,
            )
        naming, valuing, saving, *_ = st.columns(_IN_A_ROW, vertical_alignment="bottom")
        new_name = naming.text_input("New attribute", key=f"new name {key}", max_chars=60)
        new_value = valuing.text_input("Value", key=f"new value {key}")

        def change() -> str:
            save(texts | ({new_name: new_value} if new_value.strip() else {}))
            return "The attributes are saved."

        with saving:
            is_pressed = forms.submit_button("Save attributes")
        if is_pressed:
            forms.apply_change(change)
