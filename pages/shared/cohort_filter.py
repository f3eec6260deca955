"""The one filter by attributes and measures. It is part of the draft recipe, and so of every link."""

from collections import Counter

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
    return measure_variable(name).title if name in MEASURES else column_label(name)


def _levels(column: pd.Series) -> list[str]:
    return sorted(column.dropna().unique().tolist(), key=str.casefold)


def _filter_by(names: list[str], table: NightTable, nights: pd.DataFrame) -> None:
    """A new condition begins by letting every known value pass."""
    old = draft.recipe().cohort
    where = {name: values for name, values in old.where.items() if name in names}
    within = {name: bounds for name, bounds in old.within.items() if name in names}
    for name in (name for name in names if name not in filtered_by(old)):
        if table.is_numeric(name):
            within[name] = (None, None)
        else:
            where[name] = tuple(_levels(nights[name]))
    draft.change(cohort={"where": where, "within": within})


def _choose_levels(name: str, nights: pd.DataFrame) -> None:
    where = draft.recipe().cohort.where
    known = list(map(str, _levels(nights[name].dropna().astype(str)))) if name in nights else []
    widgets.bound(
        st.multiselect,
        md(_title(name)),
        list(where[name]),
        lambda values: draft.change(cohort={"where": where | {name: values}}),
        key=f"who {name}",
        options=list(dict.fromkeys([*known, *where[name]])),
    )


def _choose_bounds(name: str, nights: pd.DataFrame) -> None:
    within = draft.recipe().cohort.within
    known = pd.to_numeric(nights.get(name, pd.Series()), errors="coerce")

    def set_bound(at: int, value: float | None) -> None:
        bounds = (value, within[name][1]) if at == 0 else (within[name][0], value)
        draft.change(cohort={"within": within | {name: bounds}})

    ends = zip(st.columns(2), ("from", "to"), (known.min(), known.max()), strict=True)
    for at, (column, word, extreme) in enumerate(ends):
        with column:
            widgets.bound(
                lambda label, **options: st.number_input(label, value=None, **options),
                f"{md(_title(name))} {word}",
                within[name][at],
                lambda value, at=at: set_bound(at, value),  # type: ignore[misc]
                key=f"who {name} {word}",
                placeholder="" if pd.isna(extreme) else f"{extreme:.4g}",
                step=1.0,
                format="%g",
            )


def show_filter(*, demo: bool) -> None:
    """A button whose panel is worked out only while it is open."""
    panel = st.popover("Filter", icon=":material/filter_list:", key="who", on_change="rerun")
    if not panel.open:
        return
    table, cohort = night_table(session.workspace()), draft.recipe().cohort
    nights = table.frame[table.frame["synthetic"] == demo]
    offered = [name for name in table.attributes if nights[name].notna().any()]
    with panel, st.container(width=440):
        widgets.bound(
            st.multiselect,
            "Filter by",
            filtered_by(cohort),
            lambda names: _filter_by(names, table, nights),
            key="who names",
            options=list(dict.fromkeys([*offered, *MEASURES, *filtered_by(cohort)])),
            format_func=_title,
            placeholder="An attribute or a measure",
        )
        for name in filtered_by(cohort):
            (_choose_levels if name in cohort.where else _choose_bounds)(name, nights)
        st.caption(
            "It applies on Explore, Features, Selection, Evaluation and Studies, and is kept in the link."
        )


def _use_epochs(seconds: float | None) -> None:
    draft.change(cohort={"epoch_seconds": seconds})


def show_who(*, demo: bool, learning: bool) -> None:
    """Says what the filter is. A page about `learning` takes one epoch length, and offers the others."""
    cohort, store = draft.recipe().cohort, session.workspace().store.cohort
    nights = store.recordings().values()
    words = filter_in_words(cohort)
    lengths = Counter(n.grid.seconds for n in nights if n.synthetic == demo and n.reference and n.has_signals)
    is_split = len(lengths) > 1 and learning
    aside = len(
        {n.person for n in nights if n.synthetic == demo} & set(map(store.current_name, cohort.without))
    )
    if not (words or is_split or cohort.epoch_seconds or aside):
        return
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        if aside:
            st.caption(f":material/visibility_off: Set aside: {counted(aside, 'person')}.", width="content")
        if words:
            st.markdown(f":material/filter_list: Only nights where {md(words)}.", width="content")
        if is_split:
            st.markdown(
                "A model learns from one epoch length, and the other nights are left out.", width="content"
            )
            in_use = cohort.epoch_seconds or lengths.most_common(1)[0][0]
            for seconds, count in lengths.most_common():
                verb = "Using" if seconds == in_use else "Use"
                label = f"{verb} the {counted(count, 'night')} in {seconds:g} s epochs"
                st.button(label, on_click=_use_epochs, args=(seconds,), disabled=seconds == in_use)
        elif cohort.epoch_seconds:
            st.markdown(f"Only nights in {cohort.epoch_seconds:g} s epochs.", width="content")
        if words or (cohort.epoch_seconds and not is_split):
            st.button(
                "Clear the filter", on_click=draft.change, kwargs={"cohort": NO_FILTER}, type="tertiary"
            )
