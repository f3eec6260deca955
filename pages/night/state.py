"""Which night, scorings and epoch the Night page shows, and what is known of each epoch."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import streamlit as st

from engine.domain.stages import Origin
from engine.hosting.preferences import load_display_settings
from engine.recordings.epoch_grid import EpochGrid
from engine.scoring import review
from engine.scoring.correcting import blank_scoring, uncorrected_scoring
from engine.scoring.display import DisplaySettings
from engine.store.records import Recording, Scoring
from engine.store.results import SavedRun
from engine.store.scorings import Correction
from engine.support.arrays import Array
from pages.shared import layout, session, url_state
from pages.shared.runs import load_run

RUN, NOTHING = "run", "none"


@st.cache_resource(max_entries=64, show_spinner=False)
def _probabilities(scoring_id: str, grid: EpochGrid, revision: bytes | None) -> Array | None:
    return session.workspace().store.scorings.with_probabilities(scoring_id).probabilities


@dataclass(frozen=True)
class Shown:
    recording: Recording
    offered: dict[str, Scoring]
    key: str | None
    other_key: str
    epoch: int
    display: DisplaySettings

    @cached_property
    def scoring(self) -> Scoring | None:
        if self.key is None:
            return None
        scoring = self.offered[self.key]
        if self.key == RUN or not scoring.head.classes:
            return scoring
        may_change = scoring.head.kind == "corrected"
        revision = session.workspace().store.scorings.revision(self.recording.id) if may_change else None
        return replace(scoring, probabilities=_probabilities(self.key, self.recording.grid, revision))

    @property
    def other(self) -> Scoring | None:
        return self.offered.get(self.other_key)

    @property
    def is_blank(self) -> bool:
        """Whether the scoring shown is the user's own from nothing, and not begun."""
        return self.key is not None and is_unbegun(self.offered[self.key])

    @cached_property
    def corrections(self) -> dict[int, Correction]:
        """The latest of each epoch in the scoring shown."""
        if not self.scoring or self.scoring.head.kind != "corrected":
            return {}
        made = session.workspace().store.scorings.corrections(self.scoring.head.id)
        return {each.epoch: each for each in made if 0 <= each.epoch < self.recording.grid.count}

    def _marked(self, epochs: list[Any]) -> Array:
        return np.isin(np.arange(self.recording.grid.count), epochs)

    @cached_property
    def is_reviewed(self) -> Array:
        """(epochs,), by this user or by a colleague whose copy they went on from."""
        marked = self._marked(list(self.corrections))
        return marked | (self.scoring.origins == Origin.REVIEWED) if self.scoring else marked

    @cached_property
    def before_review(self) -> Scoring | None:
        return self.scoring and uncorrected_scoring(session.workspace(), self.scoring)

    @cached_property
    def is_revised(self) -> Array:
        """(epochs,) unreviewed, and no longer as the model staged them."""
        if not self.scoring or not self.before_review:
            return self._marked([])
        return (self.scoring.origins == Origin.MODEL) & (self.scoring.stages != self.before_review.stages)

    @property
    def last_revised(self) -> list[int] | None:
        """The epochs that the user's last step on this scoring changed; None before their first."""
        key, epochs = st.session_state.get("last_revised", (None, None))
        return epochs if key == self.key else None

    @cached_property
    def has_note(self) -> Array:
        notes = session.workspace().store.notes.of(self.recording.id)
        return self._marked([note.epoch(self.recording) for note in notes if note.at_s is not None])


def is_unbegun(scoring: Scoring) -> bool:
    return scoring.head.is_from_nothing and not scoring.has_truth


def _quietly(name: str, options: list[str], default: str | None) -> Any:
    return url_state.get(name) if url_state.get(name) in options else default


def _offered(recording: Recording) -> tuple[dict[str, Scoring], str | None]:
    """The night's scorings by their keys in a link, and the one to show unasked."""
    workspace = session.workspace()
    offered = {scoring.head.id: scoring for scoring in workspace.store.scorings.of(recording.id)}
    made_here = [
        key for key, s in offered.items() if s.head.kind in ("automatic", "corrected") and not is_unbegun(s)
    ]
    # A run's scoring is stored in the same second as its first correction.
    made_here.sort(key=lambda key: (offered[key].head.created, offered[key].head.kind == "corrected"))
    head = next((h for h in workspace.store.saved.of_kind(SavedRun) if h.id == url_state.get("run")), None)
    if head and (held_out := review.scoring_of_run(workspace, load_run(head), recording)):
        offered.pop(held_out.head.id, None)
        made_here = [key for key in made_here if key in offered]
        offered[RUN] = held_out
    if recording.has_signals and session.may():
        blank = blank_scoring(workspace, recording)
        offered.setdefault(blank.head.id, blank)
    return offered, made_here[-1] if made_here else recording.reference or next(iter(offered), None)


def shown() -> Shown:
    """Says nothing of stale links, as callbacks use it too; the page's pickers do that."""
    workspace, demo = session.workspace(), layout.is_demo(learning=False)
    recordings = workspace.store.cohort.recordings()
    first = next(
        (name for name, recording in recordings.items() if recording.synthetic == demo),
        next(iter(recordings)),
    )
    recording = recordings[_quietly("night", list(recordings), first)]
    offered, default = _offered(recording)
    key = _quietly("scoring", list(offered), default)
    others = [NOTHING, *(other for other in offered if other != key)]
    is_blind = key is not None and offered[key].head.is_from_nothing  # a scorer must not see another's stages
    against = recording.reference if recording.reference in others and not is_blind else NOTHING
    number = url_state.get("epoch") or "1"
    epoch = int(number) - 1 if number.isdecimal() and len(number) < 9 else 0
    epoch = int(np.clip(epoch, 0, recording.grid.count - 1))
    return Shown(
        recording, offered, key, _quietly("against", others, against), epoch, load_display_settings(workspace)
    )


def goes_by_certainty(now: Shown) -> bool:
    """Otherwise a review goes on in order, as scorers do."""
    return now.display.by_certainty and now.scoring is not None and now.scoring.probabilities is not None


def range_start(now: Shown) -> int | None:
    """The epoch at which the user began a range on this night, which the next stage will fill."""
    night, epoch = st.session_state.get("range_start", (None, None))
    return epoch if night == now.recording.id else None
