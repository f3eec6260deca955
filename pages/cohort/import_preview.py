"""What was understood of some files, for the user to correct before importing."""

from pathlib import Path

import pandas as pd
import streamlit as st

from engine.cohort.overview import NO_HYPNOGRAM
from engine.domain.notices import Code, Notice
from engine.importing import uploads
from engine.importing.grouping import BY_NAME, GROUPINGS
from engine.importing.identity import NightIdentity
from engine.importing.plan import PlannedNight
from engine.importing.reading import ParsedNight
from engine.jobs.kinds.importing import ImportNights
from engine.recordings.clock import format_clock
from engine.recordings.errors import ColumnsError, EpochLengthError, UnknownCodesError
from engine.support.errors import ChannelMappingError, error_message
from engine.support.words import counted, listed
from pages.cohort import columns_question, import_questions
from pages.cohort.pending_import import Review
from pages.shared import jobs, session, url_state, widgets
from pages.shared.tables import table_height
from pages.shared.text import md, show_messages

_QUESTIONS = (UnknownCodesError, ColumnsError, EpochLengthError)


def _notes(review: Review, at: int) -> list[Notice]:
    night, identity, reading = review.plan.nights[at], review.identities[at], review.reading(at)
    if isinstance(identity, Exception) or isinstance(reading, Exception):
        return []
    notes = [*identity.notes, *night.notes, *reading.warnings]
    notes += [
        Notice(Code.MODEL_LABELS, f"{each.name} holds a model's labels, and only people's are learned from.")
        for each in reading.incoming
        if each.has_model_labels
    ]
    if not reading.incoming and not identity.stored:
        notes.append(NO_HYPNOGRAM)
    return [note.about(identity.id) for note in notes]


def _row(review: Review, at: int) -> dict[str, object]:
    night, identity, reading = review.plan.nights[at], review.identities[at], review.reading(at)
    row = {
        "Import": night.source not in review.skipped,
        "Night": identity.id if isinstance(identity, NightIdentity) else night.id,
        "Person": review.person(at),
        "Hypnogram": next(name for name, paths in review.pairings.items() if paths == night.hypnograms),
        "Codes given": night.stage_codes or "",
    }
    if isinstance(reading, Exception) or isinstance(identity, Exception):
        return row | {"Status": "Question below" if isinstance(reading, _QUESTIONS) else "Cannot be read"}
    status = "Already here" if identity.stored else "Ready"
    if reading.failures:
        status += f" without {counted(len(reading.failures), 'hypnogram')}"
    if notes := _notes(review, at):
        status += f", {counted(len(notes), 'note')}"
    first = reading.incoming[0].hypnogram if reading.incoming else None
    return row | {
        "Status": status,
        "Start": "unknown" if reading.start is None else format_clock(reading.start),
        "Scored epochs": f"{(first.stages >= 0).sum():,} of {reading.grid.count:,}" if first else "",
        "Channels": ", ".join(channel.name for channel in reading.channels) or "no signals",
        "Stage codes": import_questions.codes_text(first.codes) if first else "",
    }


def _apply_edits(review: Review, key: str) -> None:
    for at, edits in st.session_state[key]["edited_rows"].items():
        night = review.plan.nights[int(at)]
        night.id = (edits.get("Night") or "").strip() or night.id
        if person := (edits.get("Person") or "").strip():
            night.person, night.person_source = person, "typed"
        night.stage_codes = edits.get("Codes given", night.stage_codes) or None
        hypnograms = review.pairings.get(edits.get("Hypnogram"), [])
        if "Hypnogram" in edits and (hypnograms or night.path):
            night.hypnograms = hypnograms
        if edits.get("Import") is True:
            review.skipped.discard(night.source)
        elif edits.get("Import") is False:
            review.skipped.add(night.source)
    review.refresh()


def _finish(review: Review, ready: list[PlannedNight]) -> None:
    if ready:
        plan = review.plan.model_copy(
            update={"nights": ready, "problems": [], "warnings": [], "unpaired": []}
        )
        request = ImportNights(plan=plan, upload=review.upload.name if review.upload else None)
        jobs.submit(request, f"Importing {counted(len(ready), 'night')}")
        url_state.put(cohort=None)
    elif review.upload:
        uploads.discard_unused(session.workspace(), review.upload)
    del st.session_state["import_review"]


def _show_top(review: Review, ready: list[PlannedNight]) -> None:
    nights = review.plan.nights
    people = counted(len({review.person(at) for at in range(len(nights))}), "person")
    found = f"Found **{counted(len(nights), 'night')}** of **{people}**. "
    found += "Double-click a name, person or hypnogram to correct it."
    label = f"Import {counted(len(ready), 'night')}"
    if not nights:
        found = "No recording was found."
    elif not any(night.path or night.hypnograms for night in nights):
        found, label = f"The table describes **{people}** of this workspace.", f"Update {people}"
    elif all(night.known for night in nights):
        found = f"These hypnograms belong to **{counted(len(nights), 'night')}** already here."
        label = f"Add to {counted(len(ready), 'night')}"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown(found)
        if nights:
            st.button(label, type="primary", on_click=_finish, args=(review, ready), disabled=not ready)
        st.button("Start again", on_click=_finish, args=(review, []))


def _accept_lone_hypnograms(review: Review) -> None:
    review.without_signals = True
    review.plan_again()


def _ask_about_lone_hypnograms(review: Review) -> None:
    paired = {path for night in review.plan.nights for path in night.hypnograms}
    lone = [path.name for path in review.plan.unpaired if path not in paired]
    if not lone:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        pairing = (
            ", or pair them in the table below" if any(night.path for night in review.plan.nights) else ""
        )
        st.markdown(
            f"**No recording goes with {counted(len(lone), 'hypnogram')}** ({md(listed(lone, 2))}). "
            f"Keep them as nights without signals{pairing}? Such nights have sleep measures, "
            "but no model can learn from them.",
            width="stretch",
        )
        st.button(
            "Keep them without signals",
            type="secondary" if review.plan.nights else "primary",
            on_click=_accept_lone_hypnograms,
            args=(review,),
        )


def _ask_about_columns(review: Review) -> None:
    def keep(names: list[str]) -> None:
        review.attributes = names
        review.plan_again()

    if review.columns:
        widgets.bound(
            st.multiselect,
            "Also keep these columns of the subject table",
            review.attributes,
            keep,
            key="further columns",
            options=review.columns,
            placeholder="None",
            help="Age, sex, diagnosis, cohort and lights are always read. Leave out names and birth dates.",
        )


def _offer_groupings(review: Review) -> None:
    def choose(key: str | None) -> None:
        review.people_by = key or review.people_by
        review.plan_again(keep_people=False)

    plan = review.plan
    if plan.likelier_grouping:
        st.warning(f"{md(plan.likelier_grouping[1])} Check the Person column, or choose a grouping below.")
    if len(plan.groupings) > 1:
        widgets.bound(
            st.segmented_control,
            "Whose nights are these?",
            review.people_by or BY_NAME,
            choose,
            key="people by",
            options=list(plan.groupings),
            format_func=lambda key: f"{GROUPINGS[key][0]}: {counted(plan.groupings[key], 'person')}",
        )


def _ask_for_epoch_length(review: Review, errors: list[EpochLengthError]) -> None:
    def use(seconds: float) -> None:
        review.plan.epoch_seconds = seconds
        review.readings.clear()

    for seconds in sorted({error.seconds for error in errors if error.seconds}):
        count = sum(error.seconds == seconds for error in errors)
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(f"**The epochs of {counted(count, 'hypnogram')} seem to last {seconds:g} s.**")
            st.button(f"Use epochs of {seconds:g} s", on_click=use, args=(seconds,), type="primary")


def _ask_about_tables(review: Review, wanted: list[int], doubts: list[ColumnsError]) -> None:
    """One question at a time, as its answer may settle the rest."""
    nights = [review.plan.nights[at] for at in wanted]
    night_of = {path: night for night in nights for path in night.hypnograms}
    if doubts:
        path, readings = Path(doubts[0].source), doubts[0].readings
        others = f" Your answer may settle {len(doubts) - 1} more." if doubts[1:] else ""
        box = st.container(border=True)
        box.markdown(
            f"**How should {md(path.name)} be read?** It is unclear, as {md(doubts[0].cause)}.{others}"
        )
    elif night_of and st.toggle("Check or correct how a hypnogram was read", key="check reading"):
        box, readings = st.container(border=True), ()
        path = box.selectbox(
            "Hypnogram file", list(night_of), format_func=lambda path: f"{path.parent.name}/{path.name}"
        )
    else:
        return
    with box:
        columns_question.ask_about_table(path, night_of[path], review.plan, readings, review.readings.clear)


def _show_table(review: Review) -> None:
    key, count = f"plan {review.edition}", len(review.plan.nights)
    table = pd.DataFrame([_row(review, at) for at in range(count)]).fillna("")
    st.data_editor(
        table[[*table.columns.drop("Codes given"), "Codes given"]],
        hide_index=True,
        height=table_height(count, 7),
        disabled=["Status", "Start", "Scored epochs", "Channels", "Stage codes"],
        column_config={"Hypnogram": st.column_config.SelectboxColumn(options=list(review.pairings))},
        key=key,
        on_change=_apply_edits,
        args=(review, key),
    )


def show_review() -> None:
    review: Review = st.session_state["import_review"]
    nights = review.plan.nights
    wanted = [at for at, night in enumerate(nights) if night.source not in review.skipped]
    readings = [(nights[at], review.reading(at)) for at in wanted]
    _show_top(review, [night for night, reading in readings if isinstance(reading, ParsedNight)])
    failures = [(nights[at], problem) for at in wanted for problem in review.problems(at)]
    _ask_for_epoch_length(review, [error for _, error in failures if isinstance(error, EpochLengthError)])
    _ask_about_lone_hypnograms(review)
    _ask_about_columns(review)
    _offer_groupings(review)
    if nights:
        _show_table(review)
    codes = [(night, error) for night, error in failures if isinstance(error, UnknownCodesError)]
    doubts = [
        e for night, e in failures if isinstance(e, ColumnsError) and Path(e.source) in night.hypnograms
    ]
    asked: list[Exception] = [*doubts, *(error for _, error in codes)]
    errors = [error_message(error, on_page=True) for _, error in failures if error not in asked]
    show_messages(review.plan.problems + errors, st.error)
    if not doubts:
        import_questions.ask_for_codes(codes)
    _ask_about_tables(review, wanted, doubts)
    show_messages(review.plan.warnings + [note for at in wanted for note in _notes(review, at)])
    unusable = {night.source for night, e in failures if isinstance(e, ChannelMappingError)}
    import_questions.edit_mappings(nights, review.readings.clear, opened=unusable)
