"""Decide which night, scorings and epoch the Night page shows, and what is known of each epoch."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import streamlit as st

from engine.domain.stages import Origin
from engine.hosting.preferences import load_display_settings
from engine.recordings.epoch_grid import EpochGrid
from engine.scoring import ownership, review, settling
from engine.scoring.correcting import blank_scoring, uncorrected_scoring
from engine.scoring.display import DisplaySettings
from engine.store.corrections import Correction
from engine.store.records import Recording, Scoring
from engine.store.results import SavedRun
from engine.support.arrays import Array
from pages.shared import layout, session, url_state
from pages.shared.runs import load_run

# In a link, a stored scoring's key is its id. These two keys stand for a run's predictions, and for none.
RUN_KEY = "run"
NO_SCORING_KEY = "none"
_MAX_EPOCH_DIGITS = 8


@st.cache_resource(max_entries=64, show_spinner=False)
def _probabilities(scoring_id: str, grid: EpochGrid, revision: bytes | None) -> Array | None:
    return session.workspace().store.scorings.with_probabilities(scoring_id).probabilities


@dataclass(frozen=True)
class NightView:
    """Hold what the page shows in one run of its script.

    Every `is_` and `has_` array has the shape (epochs,).
    """

    recording: Recording
    scorings: dict[str, Scoring]
    """These are the scorings that the user can choose from, by their keys in a link."""
    scoring_key: str | None
    compared_key: str
    epoch: int
    display: DisplaySettings

    @cached_property
    def scoring(self) -> Scoring | None:
        """Return the scoring in view, with its probabilities if it has any."""
        if self.scoring_key is None:
            return None
        scoring = self.scorings[self.scoring_key]
        if self.scoring_key == RUN_KEY or not scoring.head.classes:
            return scoring
        revision = None
        if scoring.head.kind == "corrected":
            revision = session.workspace().store.scorings.revision(self.recording.id)
        return replace(scoring, probabilities=_probabilities(self.scoring_key, self.recording.grid, revision))

    @property
    def compared(self) -> Scoring | None:
        """Return the scoring that the one in view is compared with."""
        return self.scorings.get(self.compared_key)

    def is_reference(self, scoring: Scoring) -> bool:
        return scoring.head.id == self.recording.reference

    def label_of(self, scoring: Scoring) -> str:
        """Return a scoring's label, and say if it is the night's reference."""
        if self.is_reference(scoring):
            return f"Reference: {scoring.head.label}"
        return scoring.head.label

    @cached_property
    def differences(self) -> settling.Differences | None:
        """Return what there is to settle, if the user chose to compare with a person's scoring.

        The comparison with the reference is also there unasked, and that one only marks the epochs.
        """
        if not self.scoring or not self.compared or url_state.get("against") != self.compared_key:
            return None
        if not settling.can_settle(self.scoring, self.compared):
            return None
        return settling.find_differences(session.workspace(), self.scoring, self.compared)

    @property
    def is_different(self) -> Array:
        """Return the epochs that are left to settle, or else those in which the compared scoring differs."""
        if self.differences:
            return self._mask_of(self.differences.unsettled.tolist())
        if self.scoring and self.compared:
            return review.compare_scorings(self.scoring, self.compared).differs
        return self._mask_of([])

    @cached_property
    def uncorrected(self) -> Scoring | None:
        """Return the scoring in view as it was before anyone corrected it."""
        return self.scoring and uncorrected_scoring(session.workspace(), self.scoring)

    @cached_property
    def own_version(self) -> Scoring | None:
        """Return the user's corrected version of the scoring in view, unless that is the one in view.

        While there is one, the scoring in view is only for reading: an edit would overwrite unseen work.
        """
        if not self.scoring:
            return None
        continued = ownership.continued_scoring(session.workspace(), self.scoring)
        return None if continued is self.scoring else continued

    @property
    def shows_blank_scoring(self) -> bool:
        return self.scoring_key is not None and is_blank(self.scorings[self.scoring_key])

    @cached_property
    def corrections(self) -> dict[int, Correction]:
        """Return the latest correction of each epoch in the scoring in view."""
        if not self.scoring or self.scoring.head.kind != "corrected":
            return {}
        corrections = session.workspace().store.scorings.corrections(self.scoring.head.id)
        return {each.epoch: each for each in corrections if 0 <= each.epoch < self.recording.grid.count}

    def _mask_of(self, epochs: Collection[int | None]) -> Array:
        return np.isin(np.arange(self.recording.grid.count), np.array(list(epochs)))

    @cached_property
    def is_reviewed(self) -> Array:
        """Return the epochs that this user reviewed, or a colleague whose copy they went on from."""
        is_corrected = self._mask_of(self.corrections)
        if not self.scoring:
            return is_corrected
        return is_corrected | (self.scoring.origins == Origin.REVIEWED)

    @cached_property
    def is_revised(self) -> Array:
        """Return the unreviewed epochs whose stage the model has changed, after learning from corrections."""
        if not self.scoring or not self.uncorrected:
            return self._mask_of([])
        return (self.scoring.origins == Origin.MODEL) & (self.scoring.stages != self.uncorrected.stages)

    @cached_property
    def has_note(self) -> Array:
        notes = session.workspace().store.notes.of(self.recording.id)
        return self._mask_of([note.epoch(self.recording) for note in notes if note.at_s is not None])

    @property
    def last_revised(self) -> list[int] | None:
        """Return the epochs that the user's last step on this scoring revised, or None before their first."""
        key, epochs = st.session_state.get("last_revised", (None, None))
        return epochs if key == self.scoring_key else None

    @property
    def reviews_by_certainty(self) -> bool:
        """Return whether a review goes on to the least certain epoch, and not to the next in order."""
        has_probabilities = self.scoring is not None and self.scoring.probabilities is not None
        return self.display.by_certainty and has_probabilities

    @property
    def range_start(self) -> int | None:
        """Return the epoch at which the user began a range on this night, which the next stage will fill."""
        recording_id, epoch = st.session_state.get("range_start", (None, None))
        return epoch if recording_id == self.recording.id else None


def is_blank(scoring: Scoring) -> bool:
    """Return whether this is a scoring by hand in which no epoch has a stage or a mark yet."""
    return scoring.head.is_from_nothing and not scoring.has_truth and not scoring.is_artefact.any()


def _recording_in_view(recordings: Mapping[str, Recording]) -> Recording:
    """Return the night that the address names, or else the first of the demo or of the real cohort."""
    recording_id = url_state.get("night")
    if recording_id and recording_id in recordings:
        return recordings[recording_id]
    is_demo = layout.is_demo(learning=False)
    for recording in recordings.values():
        if recording.synthetic == is_demo:
            return recording
    return next(iter(recordings.values()))


def _scoring_of_linked_run(recording: Recording) -> Scoring | None:
    workspace = session.workspace()
    for run in workspace.store.saved.of_kind(SavedRun):
        if run.id == url_state.get("run"):
            return review.scoring_of_run(workspace, load_run(run), recording)
    return None


def _scorings_of(recording: Recording) -> dict[str, Scoring]:
    """Return by key the stored scorings, a linked run's predictions, and a blank scoring to fill by hand."""
    workspace = session.workspace()
    scorings = {scoring.head.id: scoring for scoring in workspace.store.scorings.of(recording.id)}
    if held_out := _scoring_of_linked_run(recording):
        scorings.pop(held_out.head.id, None)
        scorings[RUN_KEY] = held_out
    if recording.has_signals and session.may():
        blank = blank_scoring(workspace, recording)
        scorings.setdefault(blank.head.id, blank)
    return scorings


def _default_key(recording: Recording, scorings: Mapping[str, Scoring]) -> str | None:
    """Return the key of the scoring that the user continues. With none, they begin one if they may."""
    workspace = session.workspace()
    scoring = ownership.scoring_to_open(workspace, recording) or blank_scoring(workspace, recording)
    for key, candidate in scorings.items():
        if candidate.head.id == scoring.head.id:
            return key
    return next(iter(scorings), None)


def _compared_key(recording: Recording, scorings: Mapping[str, Scoring], scoring_key: str | None) -> str:
    options = {NO_SCORING_KEY, *scorings} - {scoring_key}
    linked_key = url_state.get("against")
    if linked_key and linked_key in options:
        return linked_key
    # Someone who scores by hand must not see another scorer's stages unasked.
    is_by_hand = scoring_key is not None and scorings[scoring_key].head.is_from_nothing
    if recording.reference and recording.reference in options and not is_by_hand:
        return recording.reference
    return NO_SCORING_KEY


def _epoch_to_resume(recording: Recording, scoring: Scoring | None) -> int:
    """Return the epoch after the user's latest correction if the scoring is their own, or else the first."""
    workspace = session.workspace()
    if scoring is None or not ownership.is_own(workspace, scoring):
        return 0
    steps = workspace.store.scorings.steps(scoring.head.id)
    if not steps:
        return 0
    return int(np.clip(steps[-1].last + 1, 0, recording.grid.count - 1))


def _epoch_in_view(recording: Recording, scoring: Scoring | None) -> int:
    """Return the epoch that the address names, counted from 0. The address counts from 1."""
    number = url_state.get("epoch")
    if not number:
        return _epoch_to_resume(recording, scoring)
    if not number.isdecimal() or len(number) > _MAX_EPOCH_DIGITS:
        return 0
    return int(np.clip(int(number) - 1, 0, recording.grid.count - 1))


def current_view() -> NightView:
    """Return what the address asks for. It does not warn of a stale link, as callbacks use it too."""
    workspace = session.workspace()
    recording = _recording_in_view(workspace.store.cohort.recordings())
    scorings = _scorings_of(recording)
    scoring_key = url_state.get("scoring")
    if scoring_key not in scorings:
        scoring_key = _default_key(recording, scorings)
    return NightView(
        recording=recording,
        scorings=scorings,
        scoring_key=scoring_key,
        compared_key=_compared_key(recording, scorings, scoring_key),
        epoch=_epoch_in_view(recording, scorings.get(scoring_key or "")),
        display=load_display_settings(workspace),
    )
