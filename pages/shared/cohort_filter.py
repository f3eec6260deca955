"""Show the filter by attributes and sleep measures. It is part of the draft recipe, and so of every link."""

from collections import Counter
from functools import partial

import pandas as pd
import streamlit as st

from engine.cohort.filtering import filter_in_words, filtered_by
from engine.cohort.night_table import NightTable, column_label, night_table
from engine.exploration.variables import measure_variable
from engine.sleep.definitions import MEASURES
from engine.support.words import counted
from pages.shared import draft, session, widgets
from pages.shared.text import md

NO_FILTER: dict[str, object] = {"where": {}, "within": {}, "epoch_seconds": None}


def _title(name: str) -> str:
    if name in MEASURES:
        return measure_variable(name).title
    return column_label(name)


def _levels(column: pd.Series) -> list[str]:
    return sorted(column.dropna().unique().tolist(), key=str.casefold)


def _set_conditions(names: list[str], table: NightTable, nights: pd.DataFrame) -> None:
    """Keep a condition for each of `names`. A new one begins by letting every known value pass."""
    cohort = draft.recipe().cohort
    where = {name: levels for name, levels in cohort.where.items() if name in names}
    within = {name: bounds for name, bounds in cohort.within.items() if name in names}
    for name in names:
        if name in filtered_by(cohort):
            continue
        if table.is_numeric(name):
            within[name] = (None, None)
        else:
            where[name] = tuple(_levels(nights[name]))
    draft.change(cohort={"where": where, "within": within})


def _set_condition(kind: str, name: str, condition: object) -> None:
    """Set one entry of the filter's "where" or "within". The others may have just changed."""
    conditions = getattr(draft.recipe().cohort, kind)
    draft.change(cohort={kind: conditions | {name: condition}})


def _pick_levels(name: str, nights: pd.DataFrame) -> None:
    where = draft.recipe().cohort.where
    known = []
    if name in nights:
        known = _levels(nights[name].dropna().astype(str))
    widgets.bound(
        st.multiselect,
        md(_title(name)),
        list(where[name]),
        partial(_set_condition, "where", name),
        key=f"who {name}",
        options=list(dict.fromkeys([*known, *where[name]])),
    )


def _pick_bounds(name: str, nights: pd.DataFrame) -> None:
    within = draft.recipe().cohort.within
    known = pd.to_numeric(nights.get(name, pd.Series()), errors="coerce")

    def set_bound(index: int, value: float | None) -> None:
        bounds = list(draft.recipe().cohort.within.get(name, within[name]))
        bounds[index] = value
        _set_condition("within", name, tuple(bounds))

    ends = zip(st.columns(2), ("from", "to"), (known.min(), known.max()), strict=True)
    for index, (column, end, extreme) in enumerate(ends):
        with column:
            widgets.bound(
                partial(st.number_input, value=None),
                f"{md(_title(name))} {end}",
                within[name][index],
                partial(set_bound, index),
                key=f"who {name} {end}",
                placeholder="" if pd.isna(extreme) else f"{extreme:.4g}",
                step=1.0,
                format="%g",
            )


def show_filter(*, demo: bool) -> None:
    """Show the Filter button. Its panel is computed only while it is open."""
    panel = st.popover("Filter", icon=":material/filter_list:", key="who", on_change="rerun")
    if not panel.open:
        return
    cohort = draft.recipe().cohort
    table = night_table(session.workspace())
    nights = table.frame[table.frame["synthetic"] == demo]
    attributes = [name for name in table.attributes if nights[name].notna().any()]
    with panel, st.container(width=440):
        widgets.bound(
            st.multiselect,
            "Filter by",
            filtered_by(cohort),
            lambda names: _set_conditions(names, table, nights),
            key="who names",
            options=list(dict.fromkeys([*attributes, *MEASURES, *filtered_by(cohort)])),
            format_func=_title,
            placeholder="An attribute or a sleep measure",
        )
        for name in filtered_by(cohort):
            if name in cohort.where:
                _pick_levels(name, nights)
            else:
                _pick_bounds(name, nights)
        st.caption(
            "The filter applies on Explore, Features, Selection, Evaluation and Studies. "
            "It is kept in the page's link."
        )


def _set_epoch_length(seconds: float | None) -> None:
    draft.change(cohort={"epoch_seconds": seconds})


def _pick_epoch_length(nights_by_length: Counter[float]) -> None:
    st.markdown("A model is trained on one epoch length, so the other nights are left out.", width="content")
    commonest_first = nights_by_length.most_common()
    in_use = draft.recipe().cohort.epoch_seconds or commonest_first[0][0]
    for seconds, n_nights in commonest_first:
        verb = "Using" if seconds == in_use else "Use"
        label = f"{verb} the {counted(n_nights, 'night')} in {seconds:g} s epochs"
        st.button(label, on_click=_set_epoch_length, args=(seconds,), disabled=seconds == in_use)


def show_summary(*, demo: bool, learning: bool) -> None:
    """Say which nights are in use. A page about `learning` also offers the choice of one epoch length."""
    cohort = draft.recipe().cohort
    store = session.workspace().store.cohort
    people = set()
    nights_by_length: Counter[float] = Counter()
    for recording in store.recordings().values():
        if recording.synthetic == demo:
            people.add(recording.person)
            if recording.reference and recording.has_signals:
                nights_by_length[recording.grid.seconds] += 1
    conditions = filter_in_words(cohort)
    needs_epoch_length = learning and len(nights_by_length) > 1
    n_set_aside = len(people & set(map(store.current_name, cohort.without)))
    if not (conditions or needs_epoch_length or cohort.epoch_seconds or n_set_aside):
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        if n_set_aside:
            text = f":material/visibility_off: Set aside: {counted(n_set_aside, 'person')}."
            st.caption(text, width="content")
        if conditions:
            st.markdown(f":material/filter_list: Only nights where {md(conditions)}.", width="content")
        if needs_epoch_length:
            _pick_epoch_length(nights_by_length)
        elif cohort.epoch_seconds:
            st.markdown(f"Only nights in {cohort.epoch_seconds:g} s epochs.", width="content")
        if conditions or (cohort.epoch_seconds and not needs_epoch_length):
            st.button(
                "Clear the filter", on_click=draft.change, kwargs={"cohort": NO_FILTER}, type="tertiary"
            )
