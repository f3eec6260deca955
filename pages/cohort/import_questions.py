"""Ask the questions that an import may raise. Each is shown only where it applies."""

from collections import Counter
from pathlib import Path

import streamlit as st

from engine.domain.attributes import type_name
from engine.importing.grouping import BY_NAME, GROUPINGS
from engine.importing.plan import PlannedNight
from engine.recordings.errors import ColumnsError, EpochLengthError
from engine.support.words import counted, listed
from pages.cohort.columns_question import ask_for_columns
from pages.cohort.pending_import import PendingImport
from pages.shared import widgets
from pages.shared.text import md


def ask_for_epoch_length(pending: PendingImport, errors: list[EpochLengthError]) -> None:
    def use(seconds: float) -> None:
        pending.plan.epoch_seconds = seconds
        pending.clear_cache()

    counts = Counter(error.seconds for error in errors if error.seconds)
    for seconds, count in sorted(counts.items()):
        with st.container(border=True, horizontal=True, vertical_alignment="center"):
            st.markdown(f"**The epochs of {counted(count, 'hypnogram')} seem to last {seconds:g} s.**")
            st.button(f"Use epochs of {seconds:g} s", on_click=use, args=(seconds,), type="primary")


def ask_about_unpaired_hypnograms(pending: PendingImport) -> None:
    def keep() -> None:
        pending.without_signals = True
        pending.plan_again()

    plan = pending.plan
    paired: set[Path] = set()
    for planned in plan.nights:
        paired.update(planned.hypnograms)
    names = [path.name for path in plan.unpaired if path not in paired]
    if not names:
        return
    text = (
        f"**No recording goes with {counted(len(names), 'hypnogram')}** ({md(listed(names, 2))}). "
        "They can be kept as nights without signals, which have sleep measures but cannot train a model."
    )
    if any(planned.path for planned in plan.nights):
        text += " Or pair them with recordings in the table below."
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        st.markdown(text, width="stretch")
        st.button("Keep them without signals", type="secondary" if plan.nights else "primary", on_click=keep)


def ask_for_further_columns(pending: PendingImport) -> None:
    def keep(names: list[str]) -> None:
        pending.attributes = names
        pending.plan_again()

    if pending.further_columns:
        widgets.bound(
            st.multiselect,
            "Also keep these columns of the subject table",
            pending.attributes,
            keep,
            key="further columns",
            options=pending.further_columns,
            placeholder="None",
            help="Age, sex, diagnosis, cohort and lights are always read. Leave out names and birth dates.",
        )
    kept = []
    for name, is_numeric in pending.plan.numeric_by_attribute.items():
        kept.append(f"{name} as {type_name(is_numeric)}")
    sentences = []
    if kept:
        sentences.append(f"The table gives {md(listed(kept, 20))}.")
    if left_out := pending.plan.unread_columns:
        sentences.append(f"**These columns will not be kept: {md(listed(left_out, 20))}.**")
    if sentences:
        st.caption(" ".join(sentences))


def ask_for_grouping(pending: PendingImport) -> None:
    """Offer the ways in which the nights can be grouped into people."""

    def group_by(key: str | None) -> None:
        pending.people_by = key or pending.people_by
        pending.plan_again(keep_people=False)

    plan = pending.plan
    if plan.likelier_grouping:
        st.warning(f"{md(plan.likelier_grouping[1])} Check the Person column, or choose a grouping below.")
    if len(plan.groupings) > 1:
        widgets.bound(
            st.segmented_control,
            "Which nights belong to the same person?",
            pending.people_by or BY_NAME,
            group_by,
            key="people by",
            options=list(plan.groupings),
            format_func=lambda key: f"{GROUPINGS[key][0]}: {counted(plan.groupings[key], 'person')}",
        )


def ask_about_columns(
    pending: PendingImport, planned_nights: list[PlannedNight], errors: list[ColumnsError]
) -> None:
    """Ask about the first ambiguous hypnogram, whose answer may settle the rest. Or offer to check any."""
    by_hypnogram: dict[Path, PlannedNight] = {}
    for planned in planned_nights:
        by_hypnogram |= dict.fromkeys(planned.hypnograms, planned)
    if errors:
        path = Path(errors[0].source)
        text = f"**How should {md(path.name)} be read?** It is unclear, as {md(errors[0].cause)}."
        if len(errors) > 1:
            text += f" Your answer may settle {counted(len(errors) - 1, 'other file')} too."
        with st.container(border=True):
            st.markdown(text)
            ask_for_columns(path, by_hypnogram[path], pending.plan, errors[0].readings, pending.clear_cache)
    elif by_hypnogram and st.toggle("Check or correct how a hypnogram was read", key="check reading"):
        with st.container(border=True):
            path = st.selectbox(
                "Hypnogram file",
                list(by_hypnogram),
                format_func=lambda path: f"{path.parent.name}/{path.name}",
            )
            ask_for_columns(path, by_hypnogram[path], pending.plan, (), pending.clear_cache)
