"""Changing what an imported night's signals are taken for."""

import streamlit as st

from engine.cohort.sources import open_source, source_path
from engine.domain.channel_kinds import kinds_in_words
from engine.importing.mapping import choose_mapping
from engine.jobs.kinds.importing import RemapChannels
from engine.recordings.montage import Assignment, montage_key, resolve_channels
from engine.recordings.signals.signal_file import SignalFile
from engine.store.records import Recording
from engine.support.errors import InputError
from engine.support.hashing import stable_hash
from engine.support.words import counted
from pages.cohort.mapping_editor import edited_mapping
from pages.shared import forms, jobs, session


def show(recording: Recording) -> None:
    if not recording.has_signals:
        st.info("This night has no signals, and so no channels. Import its recording to give it some.")
        return
    workspace = session.workspace()
    file = open_source(recording, source_path(workspace, recording))
    held, montage = choose_mapping(workspace, file, recording).applied, montage_key(file)
    nights = workspace.store.cohort.recordings().values()
    alike = [night.id for night in nights if night.montage == montage and night.id != recording.id]
    key = stable_hash(recording.id, held)
    with st.form(f"channels {key}", border=False):
        st.caption("Double-click a name, kind, reference (Minus) or unit to change it.")
        mapping = edited_mapping(file, held, key)
        with st.container(horizontal=True, vertical_alignment="center"):
            is_pressed = forms.submit_button("Save channels")
            for_all = st.checkbox(
                f"Also for the {counted(len(alike), 'other night')} with these labels, and for new ones"
                if alike
                else "Also for new files with these labels"
            )
        if is_pressed:
            forms.apply_change(
                lambda: _save(file, mapping, [recording.id, *alike] if for_all else [recording.id], for_all)
            )


def _save(file: SignalFile, mapping: list[Assignment], nights: list[str], remember: bool) -> str:
    if not resolve_channels(file, mapping)[0]:
        raise InputError("Channels", f"no signal is an {kinds_in_words()}", "Give at least one such kind.")
    if remember:
        session.workspace().store.cohort.remember_mapping(montage_key(file), mapping)
    request = RemapChannels(nights=nights, mapping=mapping)
    jobs.submit(request, f"Changing the channels of {counted(len(nights), 'night')}")
    return ""
