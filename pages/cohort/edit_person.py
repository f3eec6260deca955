"""Edit the person of a night: change their attributes, or rename, merge or split them."""

import streamlit as st

from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.importing import editing
from engine.store.records import Recording
from engine.support.words import counted, listed
from pages.cohort.attribute_form import SOURCE_PHRASES, show_attributes
from pages.shared import forms, session
from pages.shared.text import md


def _show_rename(name: str) -> None:
    st.markdown("**Rename**")
    typed = st.text_input("New name", key=f"new name of {name}", max_chars=100)

    def rename() -> str:
        new_name = editing.rename_person(session.workspace(), name, typed)
        return f"{name} is now {new_name}."

    forms.submit("Rename", rename)


def _show_merge(recording: Recording) -> None:
    name = recording.person
    recordings = session.workspace().store.cohort.recordings().values()
    people = {other.person for other in recordings if other.synthetic == recording.synthetic}
    st.markdown("**Merge** :gray[· one person under two names]")
    others = sorted(people - {name})
    target = st.selectbox("Merge with", others, None, key=f"merge {name} into", placeholder="Choose a person")

    def merge() -> list[str]:
        changes = editing.merge_people(session.workspace(), name, target or "")
        return [f"The nights of {name} now belong to {target}.", *changes]

    forms.submit("Merge", merge)


def _show_split(recording: Recording, recording_ids: list[str]) -> None:
    name = recording.person
    st.markdown("**Split** :gray[· two people under one name]")
    if len(recording_ids) < 2:
        st.caption("This person has only one night.")
        st.form_submit_button("Split", disabled=True)
        return
    key = f"split {recording.id} {recording_ids}"
    to_move = st.multiselect("Nights to move", recording_ids, [recording.id], key=key)
    typed = st.text_input("Move them to", key=f"split {name} to", placeholder="A new or existing person")

    def split() -> str:
        target = editing.split_person(session.workspace(), name, to_move, typed)
        return f"{counted(len(to_move), 'night')} moved from {name} to {target}."

    forms.submit("Split", split)


def show(recording: Recording) -> None:
    cohort = session.workspace().store.cohort
    name = recording.person
    recording_ids = [each.id for each in cohort.nights_of(name)]
    st.markdown(
        f"**{md(name)}** has {counted(len(recording_ids), 'night')}: {md(listed(recording_ids, 4))}. "
        f":gray[This night's person was {SOURCE_PHRASES[recording.person_source]}.]"
    )
    people = cohort.people()
    attributes: set[str] = set()
    for person in people.values():
        attributes.update(person.attributes)
    show_attributes(
        f"person {name}",
        people[name].attributes,
        [*STANDARD_ATTRIBUTES, *sorted(attributes - set(STANDARD_ATTRIBUTES))],
        lambda texts: editing.set_person_attributes(session.workspace(), name, texts),
    )
    left, middle, right = st.columns(3)
    with left.form(f"rename {name}", height="stretch"):
        _show_rename(name)
    with middle.form(f"merge {name}", height="stretch"):
        _show_merge(recording)
    with right.form(f"split {name} {recording_ids}", height="stretch"):
        _show_split(recording, recording_ids)
