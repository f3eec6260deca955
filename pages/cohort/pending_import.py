"""Hold an import that is not confirmed yet: its plan, what was read, and the user's answers so far."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import streamlit as st

from engine.importing import uploads
from engine.importing.identity import NightIdentity, identify_nights
from engine.importing.plan import ImportPlan, PlannedNight
from engine.importing.reading import ParsedNight, parse_night
from engine.store.records import new_id
from engine.support.errors import InputError
from pages.shared import session

SESSION_KEY = "import_review"
_NO_HYPNOGRAM = "(none)"
Planner = Callable[..., ImportPlan]
"""Such a function plans the same files again, given `attributes`, `without_signals` and `people_by`."""


@dataclass(frozen=True)
class PendingNight:
    """Hold a planned night, with what was read of it or the error that stopped the reading."""

    planned: PlannedNight
    identity: NightIdentity | Exception
    parsed: ParsedNight | Exception

    @property
    def id(self) -> str:
        return self.identity.id if isinstance(self.identity, NightIdentity) else self.planned.id

    @property
    def person(self) -> str:
        return self.identity.person if isinstance(self.identity, NightIdentity) else self.planned.person

    @property
    def errors(self) -> list[Exception]:
        """Return the error that stops this night, or else those that stop its further hypnograms."""
        if isinstance(self.parsed, Exception):
            return [self.parsed]
        return list(self.parsed.failures)


def _source_key(planned: PlannedNight) -> Path | str:
    """Return what identifies a night from one plan of the same files to the next."""
    return planned.path or planned.known or planned.source


@dataclass
class PendingImport:
    planner: Planner
    plan: ImportPlan
    upload: Path | None
    further_columns: list[str]
    """These are the subject tables' columns that the user may keep or not. Those in `attributes` are kept."""
    attributes: list[str] = field(default_factory=list)
    without_signals: bool = False
    people_by: str | None = None
    skipped: set[Path | str] = field(default_factory=set)
    """These are the sources of the nights that the user has unticked."""
    pairings: dict[str, list[Path]] = field(default_factory=lambda: {_NO_HYPNOGRAM: []})
    """These are the sets of hypnograms that a night can be paired with, by the name shown for each."""
    version: str = field(default_factory=new_id)
    """This changes with the plan, so that the table starts afresh."""
    _identities: list[NightIdentity | Exception] = field(default_factory=list)
    _parse_cache: dict[str, ParsedNight | Exception] = field(default_factory=dict)

    def refresh(self) -> None:
        """Identify the nights again, after a change to the plan."""
        self._identities = identify_nights(session.workspace(), self.plan.nights, thorough=False)
        self.version = new_id()
        for planned in self.plan.nights:
            self._offer_pairing(planned.hypnograms)
        for path in self.plan.unpaired:
            self._offer_pairing([path])
        for path in self._paired_hypnograms():
            self._offer_pairing([path])

    def _paired_hypnograms(self) -> list[Path]:
        """Return the hypnograms that are paired with a recording."""
        paths = []
        for planned in self.plan.nights:
            if planned.path:
                paths += planned.hypnograms
        return paths

    def _offer_pairing(self, paths: list[Path]) -> None:
        if not paths:
            return
        file_names = [path.name for path in paths]
        name = " + ".join(file_names)
        if len(paths) > 1 and len(set(file_names)) == 1:
            name = f"{file_names[0]} in {len(paths)} folders"
        if self.pairings.get(name, paths) != paths:
            name = f"{name} in {paths[0].parent}"
        self.pairings[name] = paths

    def pairing_name(self, hypnograms: list[Path]) -> str:
        return list(self.pairings)[list(self.pairings.values()).index(hypnograms)]

    def plan_again(self, *, keep_people: bool = True) -> None:
        """Make a new plan from the current answers, and carry over the user's corrections."""
        if st.session_state.get(SESSION_KEY) is not self:
            return  # A question's widget reports a change as it goes, when the upload may be deleted.
        earlier = {_source_key(planned): planned for planned in self.plan.nights}
        paired = set(self._paired_hypnograms())
        plan = self.planner(
            attributes=self.attributes, without_signals=self.without_signals, people_by=self.people_by
        )
        plan.columns = self.plan.columns
        plan.epoch_seconds = self.plan.epoch_seconds
        plan.nights = [each for each in plan.nights if each.path or paired.isdisjoint(each.hypnograms)]
        for planned in plan.nights:
            if old := earlier.get(_source_key(planned)):
                planned.id = old.id
                planned.hypnograms = old.hypnograms
                planned.stage_codes = old.stage_codes
                if keep_people:
                    planned.person = old.person
                    planned.person_source = old.person_source
        self.plan = plan
        self.refresh()

    def _parse(self, planned: PlannedNight, identity: NightIdentity | Exception) -> ParsedNight | Exception:
        if isinstance(identity, Exception):
            return identity
        key = planned.model_dump_json(exclude={"subject"}) + identity.id
        if key not in self._parse_cache:
            try:
                self._parse_cache[key] = parse_night(session.workspace(), self.plan, planned, identity)
            except Exception as error:  # One bad file must not hide the rest.
                self._parse_cache[key] = error
        return self._parse_cache[key]

    def read_nights(self) -> list[PendingNight]:
        """Return every night of the plan. Files are read only if they have not been read this way yet."""
        pairs = zip(self.plan.nights, self._identities, strict=True)
        return [
            PendingNight(planned, identity, self._parse(planned, identity)) for planned, identity in pairs
        ]

    def clear_cache(self) -> None:
        """Have the files read again, after an answer that applies to the whole plan."""
        self._parse_cache.clear()


def _keep_harmless_columns(pending: PendingImport) -> None:
    """Choose the harmless columns for the user, unless the table cannot be read with them."""
    attributes = [*pending.attributes, *pending.plan.harmless_columns]
    with suppress(InputError):
        plan = pending.planner(attributes=attributes)
        if plan.problems == pending.plan.problems:
            pending.plan = plan
            pending.attributes = attributes


def begin_import(planner: Planner, upload: Path | None) -> None:
    """Plan an import, and keep it in this user's session. If planning fails, discard the upload."""
    try:
        plan = planner()
    except InputError:
        if upload:
            uploads.discard_unused(session.workspace(), upload)
        raise
    further_columns = [*plan.unasked_columns, *plan.further_columns]
    pending = PendingImport(planner, plan, upload, further_columns, attributes=plan.unasked_columns)
    if plan.has_only_tables and plan.harmless_columns:
        _keep_harmless_columns(pending)
    st.session_state[SESSION_KEY] = pending
    pending.refresh()
    pending.read_nights()  # This fills the cache while the caller shows a spinner.
