"""Edit the person of a night: change their attributes, or rename, merge or split them."""

import pandas as pd
import streamlit as st

from engine.cohort.night_table import column_label
from engine.domain.attributes import STANDARD_ATTRIBUTES
from engine.importing import editing
from engine.importing.merged_people import MergePreview, parts_of, preview_merge
from engine.store.records import Recording
from engine.support.hashing import stable_hash
from engine.support.words import counted, listed
from pages.cohort.attribute_form import SOURCE_PHRASES, show_attributes
from pages.shared import forms, session
from pages.shared.text import md

_MERGE_KEY = "merge to confirm"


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
    if forms.submit_button("Merge"):
        if target:
            st.session_state[_MERGE_KEY] = (name, target)
            st.rerun()
        else:
            st.error("Choose the other person.", icon=":material/error:")


def _merge_table(preview: MergePreview) -> pd.DataFrame:
    """Return a row for each of the two people and for the result, with a column for each attribute."""
    nights = [preview.source_nights, preview.target_nights, preview.target_nights + preview.source_nights]
    names = [name for name in STANDARD_ATTRIBUTES if name in preview.merged.attributes]
    names += sorted(preview.merged.attributes.keys() - names)
    rows = []
    for person, own_nights in zip((preview.source, preview.target, preview.merged), nights, strict=True):
        row = [person.id, listed(own_nights, 4)]
        for name in names:
            row.append(person.attributes[name].text if name in person.attributes else "")
        rows.append(row)
    headings = ["Person", "Nights", *map(column_label, names)]
    table = pd.DataFrame(rows, ["Before", "Before", "After"], list(map(md, headings)))
    return table.map(md)


def _merge_target(name: str) -> str | None:
    """Return with whom the user has asked to merge this person, if that is still possible."""
    source, target = st.session_state.get(_MERGE_KEY, (None, None))
    if source == name and target in session.workspace().store.cohort.people():
        return str(target)
    st.session_state.pop(_MERGE_KEY, None)
    return None


def _confirm_merge(name: str, target: str) -> None:
    """Show what a merge will do, until the user confirms or cancels it."""
    workspace = session.workspace()
    preview = preview_merge(workspace, name, target)

    def merge() -> str:
        editing.merge_people(workspace, name, target, confirmed=preview)
        del st.session_state[_MERGE_KEY]
        return f"The nights of {name} now belong to {target}."

    with st.container(border=True):
        st.markdown(f"**Are {md(name)} and {md(target)} one person?**")
        st.table(_merge_table(preview))
        if differing := preview.differing_attributes:
            st.warning(f"They differ in {md(listed(differing))}, so they may be two people.")
        st.caption(
            f"Tables and recipes that name {md(name)} will mean {md(target)}, and results that use either "
            "will be out of date. Split gives both their attributes back."
        )
        with st.container(horizontal=True):
            # The key changes with the preview, so a click never confirms one that the user has not seen.
            is_confirmed = st.button(
                f"Merge {md(name)} into {md(target)}",
                key=f"confirm merge {stable_hash(repr(preview))}",
                type="primary",
                disabled=not session.may(),
            )
            st.button("Keep them apart", on_click=st.session_state.pop, args=(_MERGE_KEY, None))
        if is_confirmed:
            forms.apply_change(merge)


def _show_split(recording: Recording, recording_ids: list[str]) -> None:
    name = recording.person
    st.markdown("**Split** :gray[· two people under one name]")
    if len(recording_ids) < 2:
        st.caption("This person has only one night.")
        st.form_submit_button("Split", disabled=True)
        return
    nights = [recording.id]
    new_name = ""
    _, *merged = parts_of(session.workspace(), name)
    if merged:
        part = next((part for part in merged if recording.id in part.nights), merged[-1])
        nights = part.nights
        new_name = part.name
        st.caption(f"{md(new_name)} was merged into {md(name)}. This split gives both their attributes back.")
    key = f"split {recording.id} {recording_ids}"
    to_move = st.multiselect("Nights to move", recording_ids, nights, key=key)
    typed = st.text_input("Move them to", new_name, key=f"{key} to", placeholder="A new or existing person")

    def split() -> list[str]:
        workspace = session.workspace()
        target = editing.split_person(workspace, name, to_move, typed)
        messages = [f"{counted(len(to_move), 'night')} moved from {name} to {target}."]
        if name not in workspace.store.cohort.people():
            messages.append(f"These were the nights of {name}, so the others have their earlier name again.")
        return messages

    forms.submit("Split", split)


def show(recording: Recording) -> None:
    cohort = session.workspace().store.cohort
    name = recording.person
    recording_ids = [each.id for each in cohort.nights_of(name)]
    st.markdown(
        f"**{md(name)}** has {counted(len(recording_ids), 'night')}: {md(listed(recording_ids, 4))}. "
        f":gray[This night's person was {SOURCE_PHRASES[recording.person_source]}.]"
    )
    if target := _merge_target(name):
        _confirm_merge(name, target)
        return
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
