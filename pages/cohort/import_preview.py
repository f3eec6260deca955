"""Preview an import, so that the user can correct how the files were read before anything is stored."""

from pathlib import Path

import pandas as pd
import streamlit as st

from engine.cohort.night_table import column_label
from engine.cohort.overview import NO_HYPNOGRAM
from engine.domain.attributes import format_value
from engine.domain.notices import Code, Notice
from engine.importing import uploads
from engine.importing.plan import PlannedNight
from engine.importing.reading import ParsedNight
from engine.jobs.kinds.importing import ImportNights
from engine.recordings.clock import format_clock
from engine.recordings.errors import ColumnsError, EpochLengthError, UnknownCodesError
from engine.support.errors import ChannelMappingError, error_message
from engine.support.words import counted
from pages.cohort import import_questions
from pages.cohort.codes_question import ask_for_codes, format_codes
from pages.cohort.mapping_editor import show_montages
from pages.cohort.pending_import import SESSION_KEY, PendingImport, PendingNight
from pages.shared import jobs, session, url_state
from pages.shared.tables import table_height
from pages.shared.text import show_messages

_ERRORS_WITH_A_QUESTION = (UnknownCodesError, ColumnsError, EpochLengthError)
_READ_ONLY_COLUMNS = ["Status", "Start", "Scored epochs", "Channels", "Stage codes"]
_CODES_COLUMN = "Your stage codes"


def _notes(pending_night: PendingNight) -> list[Notice]:
    identity = pending_night.identity
    parsed = pending_night.parsed
    if isinstance(identity, Exception) or isinstance(parsed, Exception):
        return []
    notes = [*identity.notes, *pending_night.planned.notes, *parsed.warnings]
    for incoming in parsed.incoming:
        if incoming.has_model_labels:
            text = f"{incoming.name} holds a model's labels, which are not used for training or testing."
            notes.append(Notice(Code.MODEL_LABELS, text))
    if not parsed.incoming and not identity.stored:
        notes.append(NO_HYPNOGRAM)
    return [note.about(identity.id) for note in notes]


def _table_row(pending: PendingImport, pending_night: PendingNight) -> dict[str, object]:
    planned = pending_night.planned
    identity = pending_night.identity
    parsed = pending_night.parsed
    row: dict[str, object] = {
        "Import": planned.source not in pending.skipped,
        "Night": pending_night.id,
        "Person": pending_night.person,
        "Hypnogram": pending.pairing_name(planned.hypnograms),
        _CODES_COLUMN: planned.stage_codes or "",
    }
    if isinstance(parsed, _ERRORS_WITH_A_QUESTION):
        return row | {"Status": "Question below"}
    if isinstance(parsed, Exception) or isinstance(identity, Exception):
        return row | {"Status": "Cannot be read"}
    status = "Already imported" if identity.stored else "Ready"
    if parsed.failures:
        status += f" without {counted(len(parsed.failures), 'hypnogram')}"
    if notes := _notes(pending_night):
        status += f", {counted(len(notes), 'note')}"
    row |= {
        "Status": status,
        "Start": "unknown" if parsed.start is None else format_clock(parsed.start),
        "Scored epochs": "",
        "Channels": ", ".join(channel.name for channel in parsed.channels) or "no signals",
        "Stage codes": "",
    }
    if parsed.incoming:
        hypnogram = parsed.incoming[0].hypnogram
        row["Scored epochs"] = f"{(hypnogram.stages >= 0).sum():,} of {parsed.grid.count:,}"
        row["Stage codes"] = format_codes(hypnogram.codes)
    return row


def _subject_row(pending: PendingImport, pending_night: PendingNight) -> dict[str, object]:
    """Return the values that the subject tables give a stored night, as they will be stored."""
    subject = pending_night.planned.subject
    row: dict[str, object] = {
        "Import": pending_night.planned.source not in pending.skipped,
        "Night": pending_night.id,
        "Person": pending_night.person,
    }
    for name, value in (subject.person_attributes | subject.night_attributes).items():
        label = column_label(name)
        if label in row:
            label = f"{name} (table)"
        row[label] = format_value(value)
    if subject.lights_off is not None:
        row["Lights off"] = format_clock(subject.lights_off)
    if subject.lights_on is not None:
        row["Lights on"] = format_clock(subject.lights_on)
    return row


def _apply_edits(pending: PendingImport, key: str) -> None:
    for row, edits in st.session_state[key]["edited_rows"].items():
        planned = pending.plan.nights[int(row)]
        planned.id = (edits.get("Night") or "").strip() or planned.id
        if person := (edits.get("Person") or "").strip():
            planned.person = person
            planned.person_source = "typed"
        planned.stage_codes = edits.get(_CODES_COLUMN, planned.stage_codes) or None
        hypnograms = pending.pairings.get(edits.get("Hypnogram"), [])
        if "Hypnogram" in edits and (hypnograms or planned.path):
            planned.hypnograms = hypnograms
        if edits.get("Import") is True:
            pending.skipped.discard(planned.source)
        elif edits.get("Import") is False:
            pending.skipped.add(planned.source)
    pending.refresh()


def _show_table(pending: PendingImport, pending_nights: list[PendingNight]) -> None:
    key = f"plan {pending.version}"
    if pending.plan.has_only_tables:
        table = pd.DataFrame([_subject_row(pending, each) for each in pending_nights])
        read_only = list(table.columns.drop("Import"))
        column_config = {}
    else:
        table = pd.DataFrame([_table_row(pending, each) for each in pending_nights])
        table = table[[*table.columns.drop(_CODES_COLUMN), _CODES_COLUMN]]
        read_only = _READ_ONLY_COLUMNS
        column_config = {"Hypnogram": st.column_config.SelectboxColumn(options=list(pending.pairings))}
    st.data_editor(
        table.fillna(""),
        hide_index=True,
        height=table_height(len(table), 7),
        disabled=read_only,
        column_config=column_config,
        key=key,
        on_change=_apply_edits,
        args=(pending, key),
    )


def _finish(pending: PendingImport, to_import: list[PlannedNight]) -> None:
    """Import these nights or, if there are none, cancel the import."""
    if to_import:
        changes = {"nights": to_import, "problems": [], "warnings": [], "unpaired": []}
        upload_name = pending.upload.name if pending.upload else None
        request = ImportNights(plan=pending.plan.model_copy(update=changes), upload=upload_name)
        what = "the subject table" if request.plan.has_only_tables else counted(len(to_import), "night")
        jobs.submit(request, f"Importing {what}")
        url_state.put(cohort=None)
    elif pending.upload:
        uploads.discard_unused(session.workspace(), pending.upload)
    st.session_state.pop(SESSION_KEY, None)  # A second click finds it gone.


def _show_summary(
    pending: PendingImport, pending_nights: list[PendingNight], ready: list[PlannedNight]
) -> None:
    planned_nights = pending.plan.nights
    nights = counted(len(planned_nights), "night")
    people = counted(len({each.person for each in pending_nights}), "person")
    summary = f"Found **{nights}** of **{people}**. Double-click a name, person or hypnogram to correct it."
    label = f"Import {counted(len(ready), 'night')}"
    if not planned_nights:
        summary = "No recording was found."
    elif pending.plan.has_only_tables:
        summary = f"The table describes **{people}** of this workspace."
        label = f"Update {counted(len({planned.person for planned in ready}), 'person')}"
    elif all(planned.known for planned in planned_nights):
        summary = f"These hypnograms belong to **{nights}** of this workspace."
        label = f"Add to {counted(len(ready), 'night')}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(summary)
        if planned_nights:
            st.button(label, type="primary", on_click=_finish, args=(pending, ready), disabled=not ready)
        st.button("Start again", on_click=_finish, args=(pending, []))


def show_import_preview() -> None:
    pending: PendingImport = st.session_state[SESSION_KEY]
    pending_nights = pending.read_nights()
    ticked = [each for each in pending_nights if each.planned.source not in pending.skipped]
    ready = [each.planned for each in ticked if isinstance(each.parsed, ParsedNight)]

    # An error is either put to the user as a question, or shown as a message.
    code_errors = []
    column_errors = []
    epoch_errors = []
    unmapped_sources = set()
    messages = list(pending.plan.problems)
    warnings = list(pending.plan.warnings)
    for pending_night in ticked:
        planned = pending_night.planned
        warnings += _notes(pending_night)
        for error in pending_night.errors:
            if isinstance(error, UnknownCodesError):
                code_errors.append((planned, error))
            elif isinstance(error, ColumnsError) and Path(error.source) in planned.hypnograms:
                column_errors.append(error)
            else:
                messages.append(error_message(error, on_page=True))
            if isinstance(error, EpochLengthError):
                epoch_errors.append(error)
            elif isinstance(error, ChannelMappingError):
                unmapped_sources.add(planned.source)

    _show_summary(pending, pending_nights, ready)
    import_questions.ask_for_epoch_length(pending, epoch_errors)
    import_questions.ask_about_unpaired_hypnograms(pending)
    import_questions.ask_for_further_columns(pending)
    import_questions.ask_for_grouping(pending)
    if pending_nights:
        _show_table(pending, pending_nights)
    show_messages(messages, st.error)
    if code_errors and not column_errors:
        ask_for_codes(code_errors)
    import_questions.ask_about_columns(pending, [each.planned for each in ticked], column_errors)
    show_messages(warnings)
    show_montages(pending.plan.nights, pending.clear_cache, expanded=unmapped_sources)
