"""Merge prepared nights with the store, under its lock, and report what that changed."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from engine.cohort.overview import night_warnings
from engine.domain.notices import Code, Notice
from engine.importing import facts
from engine.importing.preparing import PreparedNight
from engine.importing.regridding import regrid_scoring, source_epochs
from engine.importing.scorings import NightScorings, is_file_missing
from engine.importing.signal_checks import are_duplicates, lead_band_power, with_label_check
from engine.store.attributes import conformed
from engine.store.cohort import NightChange
from engine.store.fingerprint import night_state
from engine.store.records import Fact, Person, Recording, Scoring, attribute_values
from engine.store.workspace import Workspace
from engine.support.errors import InputError

FactsByPerson = dict[str, dict[str, Fact]]
"""These are the attributes that an import gives to each person."""


@dataclass
class MergeResult:
    """Hold what became of one night. Each notice begins with the name of the night or of its person."""

    id: str
    is_changed: bool
    computed: int
    changes: list[Notice] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)


class NightMerger:
    """Collect the changes to several different nights, to be saved in one transaction."""

    def __init__(self, workspace: Workspace, person_facts: FactsByPerson) -> None:
        self._workspace = workspace
        self._person_facts = person_facts
        self._stored_people = workspace.store.cohort.people()
        self._attributes = workspace.store.cohort.attributes()
        self._people = dict(self._stored_people)
        self._recordings = dict(workspace.store.cohort.recordings())
        self._changes: list[NightChange] = []
        self._changed_ids: list[str] = []

    def save(self, action: str) -> None:
        people = [person for name, person in self._people.items() if self._stored_people.get(name) != person]
        if self._changes or people:
            self._workspace.store.cohort.save(
                self._changes, people, action=action, subjects=self._changed_ids
            )

    def merge(self, prepared: PreparedNight) -> MergeResult:
        """Merge a night's scorings, lights and attributes with the stored ones. `save` writes the result."""
        store = self._workspace.store
        identity = prepared.identity
        stored = identity.stored
        recording = prepared.recording.changed(person=identity.person, person_source=identity.person_source)
        self._refuse_real_and_synthetic(prepared, recording)

        stored_scorings = store.scorings.of(stored.id) if stored else []
        scorings = NightScorings(self._workspace, recording, self._on_new_epochs(prepared, stored_scorings))
        scorings.merge(prepared.parsed.incoming, with_recording=prepared.planned.path is not None)
        self._refuse_other_epoch_length(prepared, stored_scorings, scorings)
        reference = scorings.reference

        changes = [*identity.notes, *scorings.changes]
        row = prepared.planned.subject
        from_table = {name: Fact(value=value, source="table") for name, value in row.night_attributes.items()}
        recording = facts.with_lights(recording, reference, row, prepared.parsed.lights).changed(
            reference=scorings.reference_id,
            reference_source=scorings.reference_source,
            attributes=facts.merge_facts(
                recording.attributes, conformed(from_table, self._attributes), changes
            ),
        )
        old_reference = store.scorings.reference_of(stored) if stored else None
        is_same_data = bool(
            stored and night_state(stored, old_reference) == night_state(recording, reference)
        )
        if not is_same_data and recording.has_signals:
            recording = self._with_signal_checks(prepared, recording, reference)
        if stored:
            changes += _describe_changes(stored, old_reference, recording, reference)

        old_by_id = {scoring.head.id: scoring for scoring in stored_scorings}
        self._add_change(prepared, recording, old_by_id, scorings)
        self._displace(identity.displaces, recording)
        is_person_changed, person_changes = self._merge_person(recording, stored)

        is_changed = (
            is_person_changed
            or not is_same_data
            or not _looks_the_same(stored, old_by_id, recording, scorings)
        )
        if is_changed:
            self._changed_ids.append(recording.id)
        warnings = self._warnings(prepared, recording, list(scorings.by_id.values()))
        return MergeResult(
            recording.id,
            is_changed,
            computed=len(prepared.blocks),
            changes=[change.about(recording.id) for change in changes] + person_changes,
            warnings=[warning.about(recording.id) for warning in warnings],
        )

    def _add_change(
        self,
        prepared: PreparedNight,
        recording: Recording,
        old_by_id: dict[str, Scoring],
        scorings: NightScorings,
    ) -> None:
        """Queue the night and its modified scorings for saving, unless all is as stored."""
        stored = prepared.identity.stored
        self._recordings[recording.id] = recording
        modified = [new for new in scorings.by_id.values() if not _is_same(old_by_id.get(new.head.id), new)]
        if recording == stored and not modified:
            return
        change = NightChange(recording, modified, prepared.flags, prepared.blocks)
        change.origins_given = scorings.origins_given
        if stored:
            time_shift = prepared.parsed.time_shift
            change.seconds_moved = stored.grid.offset + time_shift - recording.grid.offset
            if stored.grid.seconds == recording.grid.seconds:
                change.epochs_moved = -int(source_epochs(stored.grid, recording.grid, time_shift)[0])
        self._changes.append(change)

    def _displace(self, recording_id: str | None, successor: Recording) -> None:
        """Detach an overwritten night from its file. It keeps its hash, in case the file turns up."""
        old = self._recordings.get(recording_id or "")
        if old and old.path == successor.path:
            without_signals = old.changed(
                path=None, channels=(), warnings=(), label_warning=None, suggested_shift=0
            )
            self._recordings[old.id] = without_signals
            self._changes.append(NightChange(without_signals, flags={}))

    def _refuse_real_and_synthetic(self, prepared: PreparedNight, recording: Recording) -> None:
        for other in self._recordings.values():
            is_same_person = other.person == recording.person and other.id != recording.id
            if is_same_person and other.synthetic != recording.synthetic:
                raise InputError(
                    prepared.planned.source,
                    f"{other.person} would be both real and synthetic",
                    "Give the person another name.",
                )

    def _on_new_epochs(
        self, prepared: PreparedNight, stored_scorings: Sequence[Scoring]
    ) -> Sequence[Scoring]:
        """Return the stored scorings on the epochs that the night will have."""
        stored = prepared.identity.stored
        parsed = prepared.parsed
        if not stored or (stored.grid == parsed.grid and not parsed.time_shift):
            return stored_scorings
        regridded = []
        for scoring in stored_scorings:
            complete = self._workspace.store.scorings.with_probabilities(scoring.head.id)
            regridded.append(regrid_scoring(complete, stored.grid, parsed.grid, parsed.time_shift))
        return regridded

    def _refuse_other_epoch_length(
        self, prepared: PreparedNight, stored_scorings: Sequence[Scoring], merged: NightScorings
    ) -> None:
        """Refuse a new epoch length unless every person's scoring was read again from its file."""
        stored = prepared.identity.stored
        seconds = prepared.recording.grid.seconds
        if not stored or stored.grid.seconds == seconds:
            return
        for scoring in stored_scorings:
            scoring_id = scoring.head.id
            if (
                scoring.has_truth
                and not merged.by_id[scoring_id].head.replaced
                and not merged.was_read(scoring_id)
            ):
                raise InputError(
                    prepared.planned.source,
                    f"epochs of {seconds:g} s would not match the stored scoring {scoring.head.name!r}",
                    f"Import it with epochs of {stored.grid.seconds:g} s as before, "
                    "or export that scoring and remove it on the Cohort page first.",
                )

    def _with_signal_checks(
        self, prepared: PreparedNight, recording: Recording, reference: Scoring | None
    ) -> Recording:
        """Check the labels against the signal, and a newly read signal against the other nights."""
        power = lead_band_power(self._workspace, recording, prepared.blocks) if reference else None
        recording = with_label_check(recording, reference, power)
        if prepared.flags is None:
            return recording
        for other in self._recordings.values():
            if other.id != recording.id and are_duplicates(recording.outline, other.outline):
                return recording.changed(duplicate_of=other.id)
        return recording.changed(duplicate_of=None)

    def _merge_person(self, recording: Recording, stored: Recording | None) -> tuple[bool, list[Notice]]:
        """Update the attributes of the night's person. Return whether a value changed, and the notices.

        If the night was someone else's last one, that person's attributes are merged in.
        """
        name = recording.person
        before = self._people.get(name, Person(id=name))
        person = before
        changes: list[Notice] = []
        if stored and all(other.person != stored.person for other in self._recordings.values()):
            person = facts.merge_person(person, self._people[stored.person], changes)
        incoming = conformed(self._person_facts.get(name, {}), self._attributes)
        attributes = facts.merge_facts(person.attributes, incoming, changes)
        self._people[name] = Person(id=name, attributes=attributes)
        is_changed = attribute_values(attributes) != attribute_values(before.attributes)
        return is_changed, [change.about(name) for change in changes]

    def _warnings(
        self, prepared: PreparedNight, recording: Recording, scorings: list[Scoring]
    ) -> list[Notice]:
        planned = prepared.planned
        warnings = [*planned.notes, *prepared.parsed.notes]
        if planned.path or planned.hypnograms or prepared.parsed.mapping:
            warnings += night_warnings(recording, scorings)
        for scoring in scorings:
            if planned.path and not scoring.head.replaced and is_file_missing(self._workspace, scoring.head):
                text = f"The file of {scoring.head.name} is gone. The scoring stays as it was stored."
                warnings.append(Notice(Code.SOURCE_MISSING, text))
        has_table_lights = planned.subject.lights_off is not None or planned.subject.lights_on is not None
        if has_table_lights and recording.start is None:
            text = "The table's lights were not used, as the night has no start time."
            warnings.append(Notice(Code.LIGHTS_UNKNOWN, text))
        return list(dict.fromkeys(warnings))


def _describe_changes(
    old: Recording, old_reference: Scoring | None, new: Recording, new_reference: Scoring | None
) -> list[Notice]:
    changes = facts.changed_facts(
        facts.visible_facts(old, old_reference), facts.visible_facts(new, new_reference)
    )
    old_scales = {channel.name: channel.scale for channel in old.channels}
    is_rescaled = any(
        old_scales.get(channel.name, channel.scale) != channel.scale for channel in new.channels
    )
    if old.unit != new.unit and is_rescaled:
        default = "that of its mapping"
        text = f"Its unit changed from {old.unit or default} to {new.unit or default}."
        changes.append(Notice(Code.FACT_CHANGED, text))
    if old.has_signals and old.content_hash != new.content_hash:
        text = "Its file has changed but holds the same night, so its features were computed again."
        changes.append(Notice(Code.FACT_CHANGED, text))
    return changes


def _is_same(old: Scoring | None, new: Scoring) -> bool:
    return old is not None and (old.head, old.digest) == (new.head, new.digest)


def _looks_the_same(
    stored: Recording | None,
    stored_scorings: dict[str, Scoring],
    recording: Recording,
    scorings: NightScorings,
) -> bool:
    """Return whether a user would see no change. The source of a fact may still have changed."""
    if stored is None or stored.path != recording.path:
        return False

    def appearance(version: Recording, by_id: dict[str, Scoring]) -> tuple[object, ...]:
        labels = {key: (scoring.head.label, scoring.digest) for key, scoring in by_id.items()}
        return (
            facts.visible_facts(version, by_id.get(version.reference or "")),
            attribute_values(version.attributes),
            labels,
        )

    return appearance(stored, stored_scorings) == appearance(recording, scorings.by_id)
