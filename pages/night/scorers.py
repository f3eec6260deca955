"""Say whose scoring is in view and who else has one, in a row above the traces."""

import numpy as np
import streamlit as st

from engine.scoring import ownership, settling
from engine.store.records import Scoring
from engine.support.words import counted, user_name
from pages.night import differences
from pages.night.state import NightView
from pages.shared import session, url_state
from pages.shared.text import md

_MAX_COLLEAGUES_SHOWN = 3


def _show_own_version(scoring: Scoring, own: Scoring) -> None:
    n_epochs = counted(len(ownership.corrected_epochs(session.workspace(), own)), "epoch")
    whose = f"{user_name(scoring.head.author)}'s" if scoring.head.kind == "corrected" else "the uncorrected"
    st.markdown(
        f":orange[This is {md(whose)} scoring. Your own has {n_epochs} that you set.]", width="content"
    )
    st.button("Continue yours", on_click=lambda: url_state.put(scoring=own.head.id), type="primary")


def _show_stranded(view: NightView, scoring: Scoring) -> None:
    stranded = settling.stranded_corrections(session.workspace(), scoring)
    if not stranded or not session.may():
        return
    text = f"Your other copies of this scoring hold {counted(len(stranded), 'correction')} that it lacks."
    st.markdown(f":orange[{text}]", width="content")
    differences.settle_button(
        "Add them here", view, np.array(list(stranded)), np.array(list(stranded.values())), against=None
    )


def _show_colleagues(view: NightView) -> None:
    workspace = session.workspace()
    colleagues = ownership.colleagues_scorings(workspace, view.recording.id)
    others = [scoring for scoring in colleagues if scoring.head.id != view.scoring_key]
    if not others:
        return
    st.markdown(":gray[:material/group: Also scored by]", width="content")
    for other in others[:_MAX_COLLEAGUES_SHOWN]:
        n_epochs = counted(len(ownership.corrected_epochs(workspace, other)), "epoch")
        st.button(
            f"{md(user_name(other.head.author))} ({n_epochs}): compare",
            key=f"compare {other.head.id}",
            on_click=differences.begin_comparing,
            args=(view, other),
        )
    if n_more := len(others[_MAX_COLLEAGUES_SHOWN:]):
        st.markdown(f":gray[and {n_more} more in the list of scorings]", width="content")


def show_scorers(view: NightView) -> None:
    """Show the way back to the user's own scoring, or else the differences or the colleagues' scorings."""
    scoring = view.scoring
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="scorers"):
        if scoring is None:
            return
        if view.own_version:
            _show_own_version(scoring, view.own_version)
        elif view.differences:
            differences.show_differences(view)
        else:
            if ownership.is_own(session.workspace(), scoring):
                _show_stranded(view, scoring)
            elif scoring.head.kind == "corrected":
                author = md(user_name(scoring.head.author))
                st.markdown(
                    f":gray[This is {author}'s scoring. Your corrections go into a copy.]", width="content"
                )
            _show_colleagues(view)
        differences.show_undo(view)
