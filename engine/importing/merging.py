"""Merging prepared nights with what the store holds, under its lock, and saying what that changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.cohort.overview import night_warnings
from engine.domain.notices import Code, Notice
from engine.importing import facts
from engine.importing.preparing import PreparedNight
from engine.importing.regridding import regrid_scoring, source_epochs
from engine.importing.scorings import NightScorings, is_file_missing
from engine.importing.signal_checks import are_duplicates, lead_band_power, with_label_check
from engine.store.cohort import NightChange
from engine.store.fingerprint import night_state
from engine.store.records import Fact, Person, Recording, Scoring, attribute_values
from engine.store.workspace import Workspace
from engine.support.errors import InputError

FactsByPerson = dict[str, dict[str, Fact]]
"""By person, what an import says of them."""


@dataclass
class MergeResult:
    """What became of one night. Each text begins with the name of the night or the person."""

    id: str
    is_changed: bool
    computed: int
    changes: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


class NightMerger:
    """Gathers the changes of some different nights for one transaction."""

    def __init__(self, workspace: Workspace, offers: FactsByPerson) -> None:
        self._workspace, self._offers = workspace, offers
        self._stored_people = workspace.store.cohort.people()
        self._people = dict(self._stored_people)
        self._nights = dict(workspace.store.cohort.recordings())
        self._changes: list[NightChange] = []
        self._logged: list[str] = []

    def save(self, action: str) -> None:
        people = [person for name, person in self._people.items() if self._stored_people.get(name) != person]
        if self._changes or people:
            self._workspace.store.cohort.save(self._changes, people, action=action, subjects=self._logged)

    def merge(self, prepared: PreparedNight) -> MergeResult:
        identity, stored = prepared.identity, prepared.identity.stored
        recording = prepared.recording.changed(person=identity.person, person_source=identity.person_source)
        self._refuse_mixing(prepared, recording)
        held = self._workspace.store.scorings.of(stored.id) if stored else []
        scorings = NightScorings(self._workspace, recording, self._on_new_epochs(prepared, held))
        scorings.take(prepared.understood.incoming, with_recording=prepared.night.path is not None)
        self._refuse_other_length(prepared, held, scorings)

        reference, changes = scorings.by_id.get(scorings.reference or ""), scorings.changes
        row = prepared.night.subject
        offered = {name: Fact(value=value, source="table") for name, value in row.night_attributes.items()}
        recording = facts.with_lights(recording, reference, row, prepared.understood.lights).changed(
            reference=scorings.reference,
            reference_source=scorings.reference_source,
            attributes=facts.merge_facts(recording.attributes, offered, changes),
        )
        before = self._workspace.store.scorings.reference_of(stored) if stored else None
        is_same_data = bool(stored and night_state(stored, before) == night_state(recording, reference))
        if not is_same_data and recording.has_signals:
            recording = self._checked(prepared, recording, reference)
        if stored:
            changes += self._differences(stored, before, recording, reference)

        by_id = {scoring.head.id: scoring for scoring in held}
        touched = [s for key, s in scorings.by_id.items() if not _is_same(by_id.get(key), s)]
        if recording != stored or touched:
            change = NightChange(recording, touched, prepared.flags, prepared.blocks)
            change.origins_given = scorings.origins_given
            if stored:
                zero_moved = prepared.understood.zero_moved
                change.seconds_moved = stored.grid.offset + zero_moved - recording.grid.offset
            if stored and stored.grid.seconds == recording.grid.seconds:
                change.epochs_moved = -int(
                    source_epochs(stored.grid, recording.grid, prepared.understood.zero_moved)[0]
                )
            self._changes.append(change)
        self._nights[recording.id] = recording
        self._displace(identity.displaces, recording)
        is_described, about_person = self._describe_person(recording, stored)

        is_changed = (
            is_described or not is_same_data or not _looks_the_same(stored, by_id, recording, scorings)
        )
        if is_changed:
            self._logged.append(recording.id)
        notes = self._notes(prepared, recording, list(scorings.by_id.values()))
        return MergeResult(
            recording.id,
            is_changed,
            len(prepared.blocks),
            [text.about(recording.id) for text in (*identity.notes, *changes)] + about_person,
            [text.about(recording.id) for text in notes],
        )

    def _displace(self, name: str | None, successor: Recording) -> None:
        """It keeps its hash, by which its own file is known if that turns up again."""
        old = self._nights.get(name or "")
        if old and old.path == successor.path:
            bare = old.changed(path=None, channels=(), warnings=(), label_warning=None, suggested_shift=0)
            self._nights[old.id] = bare
            self._changes.append(NightChange(bare, flags={}))

    def _refuse_mixing(self, prepared: PreparedNight, recording: Recording) -> None:
        for other in self._nights.values():
            is_theirs = other.person == recording.person and other.id != recording.id
            if is_theirs and other.synthetic != recording.synthetic:
                raise InputError(
                    prepared.night.source,
                    f"{other.person} would be both real and synthetic",
                    "Name the person otherwise.",
                )

    def _on_new_epochs(self, prepared: PreparedNight, held: Sequence[Scoring]) -> Sequence[Scoring]:
        stored, understood = prepared.identity.stored, prepared.understood
        if not stored or (stored.grid == understood.grid and not understood.zero_moved):
            return held
        whole = (self._workspace.store.scorings.with_probabilities(scoring.head.id) for scoring in held)
        return [
            regrid_scoring(scoring, stored.grid, understood.grid, understood.zero_moved) for scoring in whole
        ]

    def _refuse_other_length(
        self, prepared: PreparedNight, held: Sequence[Scoring], now: NightScorings
    ) -> None:
        """People's labels cannot be carried to epochs of another length; they must be read again."""
        stored, seconds = prepared.identity.stored, prepared.recording.grid.seconds
        if not stored or stored.grid.seconds == seconds:
            return
        for scoring in held:
            key = scoring.head.id
            if scoring.has_truth and not now.by_id[key].head.replaced and not now.was_read(key):
                raise InputError(
                    prepared.night.source,
                    f"epochs of {seconds:g} s would not match the stored scoring {scoring.head.name!r}",
                    f"Import it with epochs of {stored.grid.seconds:g} s as before, "
                    "or export that scoring and remove it on the Cohort page first.",
                )

    def _checked(self, prepared: PreparedNight, recording: Recording, reference: Scoring | None) -> Recording:
        power = lead_band_power(self._workspace, recording, prepared.blocks) if reference else None
        recording = with_label_check(recording, reference, power)
        if prepared.flags is None:
            return recording
        others = (other for other in self._nights.values() if other.id != recording.id)
        twin = next((other.id for other in others if are_duplicates(recording.outline, other.outline)), None)
        return recording.changed(duplicate_of=twin)

    @staticmethod
    def _differences(
        stored: Recording, before: Scoring | None, recording: Recording, reference: Scoring | None
    ) -> list[Notice]:
        changes = facts.changed_facts(
            facts.visible_facts(stored, before), facts.visible_facts(recording, reference)
        )
        scales = {channel.name: channel.scale for channel in stored.channels}
        if stored.unit != recording.unit and any(
            scales.get(c.name, c.scale) != c.scale for c in recording.channels
        ):
            old, new = (night.unit or "that of its mapping" for night in (stored, recording))
            changes.append(Notice(Code.FACT_CHANGED, f"Its unit changed from {old} to {new}."))
        if stored.has_signals and stored.content_hash != recording.content_hash:
            changes.append(
                Notice(
                    Code.FACT_CHANGED,
                    "Its file has changed but holds the same night, so its features were computed again.",
                )
            )
        return changes

    def _describe_person(self, recording: Recording, stored: Recording | None) -> tuple[bool, list[Notice]]:
        """Whether any value changed, and what to say. Someone who loses their last night is merged."""
        name = recording.person
        person = before = self._people.get(name, Person(id=name))
        merged: list[Notice] = []
        if stored and all(night.person != stored.person for night in self._nights.values()):
            person = facts.merge_person(person, self._people[stored.person], merged)
        changes: list[Notice] = []
        attributes = facts.merge_facts(person.attributes, self._offers.get(name, {}), changes)
        self._people[name] = Person(id=name, attributes=attributes)
        said = [text.about(name) for text in (*merged, *changes)]
        return attribute_values(attributes) != attribute_values(before.attributes), said

    def _notes(self, prepared: PreparedNight, recording: Recording, scorings: list[Scoring]) -> list[Notice]:
        night = prepared.night
        notes = [*night.notes, *prepared.understood.notes]
        if night.path or night.hypnograms or prepared.understood.mapping:
            notes += night_warnings(recording, scorings)
        for scoring in scorings if night.path else []:
            if not scoring.head.replaced and is_file_missing(self._workspace, scoring.head):
                notes.append(
                    Notice(
                        Code.SOURCE_MISSING,
                        f"The file of {scoring.head.name} is gone. The scoring stays as it was stored.",
                    )
                )
        if recording.start is None and (night.subject.lights_off, night.subject.lights_on) != (None, None):
            notes.append(
                Notice(
                    Code.LIGHTS_UNKNOWN, "The table's lights were not used, as the night has no start time."
                )
            )
        return list(dict.fromkeys(notes))


def _is_same(old: Scoring | None, new: Scoring) -> bool:
    return old is not None and (old.head, old.digest) == (new.head, new.digest)


def _looks_the_same(
    stored: Recording | None, held: dict[str, Scoring], recording: Recording, scorings: NightScorings
) -> bool:
    """To a user. The store may still have learned where a fact comes from."""
    if stored is None or stored.path != recording.path:
        return False

    def described(night: Recording, by_id: dict[str, Scoring]) -> tuple[object, ...]:
        labels = {key: (scoring.head.label, scoring.digest) for key, scoring in by_id.items()}
        return (
            facts.visible_facts(night, by_id.get(night.reference or "")),
            attribute_values(night.attributes),
            labels,
        )

    return described(stored, held) == described(recording, scorings.by_id)
