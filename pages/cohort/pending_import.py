"""An import that is being reviewed: its plan, what was read, and the user's answers so far."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import streamlit as st

from engine.importing import uploads
from engine.importing.identity import NightIdentity, identify_nights
from engine.importing.plan import ImportPlan
from engine.importing.reading import ParsedNight, parse_night
from engine.store.records import new_id
from engine.support.errors import InputError
from pages.shared import session

_NO_HYPNOGRAM = "(none)"
Planner = Callable[..., ImportPlan]
"""Plans the same files again, given `attributes`, `without_signals` and `people_by`."""


@dataclass
class Review:
    planner: Planner
    plan: ImportPlan
    upload: Path | None
    columns: list[str]
    """The further columns of its subject tables, of which `attributes` are kept."""
    attributes: list[str] = field(default_factory=list)
    without_signals: bool = False
    people_by: str | None = None
    skipped: set[Path | str] = field(default_factory=set)
    identities: list[NightIdentity | Exception] = field(default_factory=list)
    readings: dict[str, ParsedNight | Exception] = field(default_factory=dict)
    pairings: dict[str, list[Path]] = field(default_factory=lambda: {_NO_HYPNOGRAM: []})
    """Every pairing on offer, by the name shown for it."""
    edition: str = field(default_factory=new_id)

    def refresh(self) -> None:
        self.identities = identify_nights(session.workspace(), self.plan.nights, thorough=False)
        self.edition = new_id()
        nights = self.plan.nights
        groups = [night.hypnograms for night in nights] + [[path] for path in self.plan.unpaired]
        groups += [[path] for night in nights if night.path for path in night.hypnograms]
        for paths in filter(None, groups):
            name = " + ".join(path.name for path in paths)
            if len(paths) > 1 and len({path.name for path in paths}) == 1:
                name = f"{paths[0].name} in {len(paths)} folders"
            if self.pairings.get(name, paths) != paths:
                name = f"{name} in {paths[0].parent}"
            self.pairings[name] = paths

    def plan_again(self, *, keep_people: bool = True) -> None:
        """With what the user has corrected so far."""
        earlier = {night.path or night.known or night.source: night for night in self.plan.nights}
        paired = {path for night in self.plan.nights if night.path for path in night.hypnograms}
        plan = self.planner(
            attributes=self.attributes, without_signals=self.without_signals, people_by=self.people_by
        )
        plan.columns, plan.epoch_seconds = self.plan.columns, self.plan.epoch_seconds
        plan.nights = [night for night in plan.nights if night.path or paired.isdisjoint(night.hypnograms)]
        for night in plan.nights:
            if old := earlier.get(night.path or night.known or night.source):
                night.id, night.hypnograms, night.stage_codes = old.id, old.hypnograms, old.stage_codes
                if keep_people:
                    night.person, night.person_source = old.person, old.person_source
        self.plan = plan
        self.refresh()

    def reading(self, at: int) -> ParsedNight | Exception:
        night, identity = self.plan.nights[at], self.identities[at]
        if isinstance(identity, Exception):
            return identity
        key = night.model_dump_json(exclude={"subject"}) + identity.id
        if key not in self.readings:
            try:
                self.readings[key] = parse_night(session.workspace(), self.plan, night, identity)
            except Exception as error:  # one bad file must not hide the rest
                self.readings[key] = error
        return self.readings[key]

    def problems(self, at: int) -> list[Exception]:
        """What stops this night, or else what stops its further hypnograms."""
        reading = self.reading(at)
        return [reading] if isinstance(reading, Exception) else list(reading.failures)

    def person(self, at: int) -> str:
        identity = self.identities[at]
        return identity.person if isinstance(identity, NightIdentity) else self.plan.nights[at].person


def begin(planner: Planner, upload: Path | None) -> None:
    """Plans the import, and makes it this user's review. If that fails, the upload is discarded."""
    try:
        plan = planner()
    except InputError:
        if upload:
            uploads.discard_unused(session.workspace(), upload)
        raise
    review = st.session_state["import_review"] = Review(planner, plan, upload, plan.further_columns)
    review.refresh()
    for at in range(len(plan.nights)):
        review.reading(at)
