"""Describing, renaming, merging and splitting the person of a night."""

import streamlit as st

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.importing import editing
from engine.store.records import Recording
from engine.support.words import counted, listed
from pages.cohort.attribute_form import SOURCE_WORDS, show_attributes
from pages.shared import forms, session
from pages.shared.text import md


def show(recording: Recording) -> None:
    cohort, name = session.workspace().store.cohort, recording.person
    nights = [night.id for night in cohort.nights_of(name)]
    st.markdown(
        f"**{md(name)}** has {counted(len(nights), 'night')}: {md(listed(nights, 4))}. "
        f":gray[This night's person is {SOURCE_WORDS[recording.person_source]}.]"
    )
    further = {key for person in cohort.people().values() for key in person.attributes}
    show_attributes(
        f"person {name}",
        cohort.people()[name].attributes,
        [*STANDARD_ATTRIBUTES, *sorted(further - set(STANDARD_ATTRIBUTES))],
        lambda texts: editing.set_person_attributes(session.workspace(), name, texts),
    )
    renaming, merging, splitting = st.columns(3)
    with renaming.form(f"rename {name}", height="stretch"):
        _rename(name)
    with merging.form(f"merge {name}", height="stretch"):
        _merge(recording)
    with splitting.form(f"split {name} {nights}", height="stretch"):
        _split(recording, nights)


def _rename(name: str) -> None:
    st.markdown("**Rename**")
    new = st.text_input("New name", key=f"new name of {name}", max_chars=100)
    forms.submit("Rename", lambda: f"{name} is now {editing.rename_person(session.workspace(), name, new)}.")


def _merge(recording: Recording) -> None:
    name, nights = recording.person, session.workspace().store.cohort.recordings().values()
    others = sorted({night.person for night in nights if night.synthetic == recording.synthetic} - {name})
    st.markdown("**Merge** :gray[· one person under two names]")
    into = st.selectbox("Merge with", others, None, key=f"merge {name} into", placeholder="Choose")

    def merge() -> list[str]:
        changes = editing.merge_people(session.workspace(), name, into or "")
        return [f"The nights of {name} now belong to {into}.", *changes]

    forms.submit("Merge", merge)


def _split(recording: Recording, nights: list[str]) -> None:
    name = recording.person
    st.markdown("**Split** :gray[· two people under one name]")
    if len(nights) < 2:
        st.caption("There is only one night.")
        st.form_submit_button("Split", disabled=True)
        return
    moving = st.multiselect("Nights to move", nights, [recording.id], key=f"split {recording.id} {nights}")
    other = st.text_input("Move them to", key=f"split {name} to", placeholder="A new name, or someone here")

    def split() -> str:
        owner = editing.split_person(session.workspace(), name, moving, other)
        return f"{counted(len(moving), 'night')} went from {name} to {owner}."

    forms.submit("Split", split)
