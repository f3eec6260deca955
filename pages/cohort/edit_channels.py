"""Edit the channel mapping of a night that is already imported."""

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
from pages.cohort.mapping_editor import edit_mapping
from pages.shared import forms, jobs, session


def _save(file: SignalFile, mapping: list[Assignment], recording_ids: list[str], *, remember: bool) -> str:
    channels, _ = resolve_channels(file, mapping)
    if not channels:
        raise InputError("Channels", f"no signal is an {kinds_in_words()}", "Give at least one such kind.")
    if remember:
        session.workspace().store.cohort.remember_mapping(montage_key(file), mapping)
    request = RemapChannels(nights=recording_ids, mapping=mapping)
    jobs.submit(request, f"Changing the channels of {counted(len(recording_ids), 'night')}")
    return ""  # The job's progress takes the place of a confirmation.


def show(recording: Recording) -> None:
    if not recording.has_signals:
        st.info("This night has no signals, and so no channels. Import its recording to add them.")
        return
    workspace = session.workspace()
    file = open_source(recording, source_path(workspace, recording))
    current = choose_mapping(workspace, file, recording).applied
    montage = montage_key(file)
    recordings = workspace.store.cohort.recordings().values()
    same_montage = [other.id for other in recordings if other.montage == montage and other.id != recording.id]
    label = "Also for new files with these labels"
    if same_montage:
        label = (
            f"Also for the {counted(len(same_montage), 'other night')} with these labels, and for new ones"
        )
    key = stable_hash(recording.id, current)
    with st.form(f"channels {key}", border=False):
        st.caption("Double-click a name, kind, reference or unit to change it.")
        mapping = edit_mapping(file, current, key)
        with st.container(horizontal=True, vertical_alignment="center"):
            is_submitted = forms.submit_button("Save channels")
            for_all = st.checkbox(label)
        if is_submitted:
            recording_ids = [recording.id]
            if for_all:
                recording_ids += same_montage
            forms.apply_change(lambda: _save(file, mapping, recording_ids, remember=for_all))
