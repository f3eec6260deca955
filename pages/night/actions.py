"""What the Night page's keys and buttons do."""

from typing import Any

import numpy as np
import streamlit as st

from engine.hosting.preferences import load_display_settings, save_display_settings
from engine.scoring import review
from engine.scoring.correcting import Corrector
from engine.store.records import Scoring
from engine.support.arrays import Array
from engine.support.errors import InputError, error_message
from pages.night.state import Shown, goes_by_certainty, range_start, shown
from pages.shared import session, url_state

ARTEFACT = -1


def say(message: str) -> None:
    st.session_state["night_message"] = message


def change_display(**changes: Any) -> None:
    workspace = session.workspace()
    save_display_settings(workspace, load_display_settings(workspace).model_copy(update=changes))


def _most_doubtful(now: Shown, scoring: Scoring) -> int | None:
    """Passes over those that the user has skipped, until no other is left."""
    skipped = st.session_state.setdefault("skipped", set())
    order = review.review_order(scoring, now.recording).tolist()
    epoch = next((epoch for epoch in order if (now.recording.id, epoch) not in skipped), None)
    if epoch is None:
        skipped.clear()
        epoch = next(iter(order), None)
    st.session_state["suggested"] = (now.recording.id, epoch)
    return epoch


def marked_as(now: Shown) -> dict[str, Array]:
    """The kinds of epoch that this night has to jump to, each as (epochs,) marks."""
    scoring, kinds = now.scoring, {}
    if scoring and scoring.probabilistic:
        kinds["Uncertain"] = review.certainty(scoring) < review.UNCERTAIN_BELOW
    if scoring and now.other:
        kinds["Disputed"] = review.compare_scorings(scoring, now.other).differs
    if scoring:
        kinds["A transition"] = review.transitions(scoring)
        kinds["Unscored"] = (scoring.stages < 0) & ~now.is_reviewed
    kinds |= {"Revised": now.is_revised, "Noted": now.has_note}
    return {kind: marks for kind, marks in kinds.items() if marks.any()}


def _next(now: Shown, kind: str) -> int | None:
    if kind != "doubtful":
        return review.next_marked(marked_as(now).get(kind, np.empty(0)), now.epoch)
    if st.session_state.get("suggested") == (now.recording.id, now.epoch):
        st.session_state.setdefault("skipped", set()).add((now.recording.id, now.epoch))
    return _most_doubtful(now, now.scoring) if now.scoring else None


def _corrector(now: Shown, scoring: Scoring) -> Corrector:
    return Corrector(session.workspace(), now.recording, scoring, now.display.learns)


def _follow(corrector: Corrector) -> None:
    """Shows the user's own copy, and what has just changed in it."""
    own = session.workspace().store.scorings.own_correction_id(corrector.scoring.head)
    url_state.put(scoring=own)
    st.session_state["last_revised"] = (own, corrector.revised)


def _stage(now: Shown, scoring: Scoring, stage: int | None, ends: tuple[int, int] | None = None) -> int:
    """With `stage` None, agrees. Returns the epoch to go on to."""
    start = range_start(now)
    first, last = sorted(ends or (now.epoch, now.epoch if start is None else start))
    if stage is None and (first != last or scoring.stages[now.epoch] < 0):
        say("Give the range a stage." if first != last else "There is no stage here to agree with.")
        return now.epoch
    st.session_state.pop("range_start", None)
    corrector = _corrector(now, scoring)
    corrector.restage(first, last, int(scoring.stages[now.epoch] if stage is None else stage))
    _follow(corrector)
    if goes_by_certainty(now) and (after := shown()).scoring:
        doubtful = _most_doubtful(after, after.scoring)
        return last if doubtful is None else doubtful
    return last + 1


def _undo(now: Shown, scoring: Scoring) -> int | None:
    corrector = _corrector(now, scoring)
    if (epoch := corrector.undo()) is not None:
        _follow(corrector)
    return epoch


def _go(now: Shown, epoch: int) -> None:
    url_state.put(night=now.recording.id, epoch=int(np.clip(epoch, 0, now.recording.grid.count - 1)) + 1)


def act(action: str, value: Any) -> None:
    now = shown()
    epoch: int | None = now.epoch
    if action == "move":
        epoch = now.epoch + int(value)
    elif action == "go":
        epoch = int(value)
    elif action == "next":
        epoch = _next(now, value)
    elif action == "range":
        st.session_state["range_start"] = (now.recording.id, now.epoch if range_start(now) is None else None)
    elif action == "stage" and now.scoring:
        epoch = _stage(now, now.scoring, value)
    elif action == "undo" and now.scoring:
        epoch = _undo(now, now.scoring)
    if epoch is None:
        say("Nothing to undo." if action == "undo" else "There is no further such epoch.")
    else:
        _go(now, epoch)


def restage_range(first: int, last: int, stage: int) -> None:
    if (now := shown()).scoring:
        _go(now, _stage(now, now.scoring, stage, (first, last)))


def go_to(text: str) -> None:
    """To an epoch's number, or to a time."""
    now = shown()
    try:
        _go(now, review.parse_epoch(now.recording, text))
    except InputError as error:
        st.session_state["go_error"] = error_message(error, on_page=True)
        return
    st.session_state["go to"] = ""
    st.session_state["jumps"] = st.session_state.get("jumps", 0) + 1


def choose_order(by_certainty: bool) -> None:
    change_display(by_certainty=by_certainty)
    if by_certainty:
        act("next", "doubtful")


def choose_learning(learns: bool) -> None:
    change_display(learns=learns)
    if (
        (now := shown()).scoring
        and now.corrections
        and now.scoring.head.author == session.workspace().actor.name
    ):
        corrector = _corrector(now, now.scoring)
        corrector.revise()
        _follow(corrector)
