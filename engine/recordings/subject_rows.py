"""Hold the rows of a subject table, and find the one that describes a night."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from engine.domain.attributes import STANDARD_ATTRIBUTES, Attributes
from engine.domain.notices import Notice
from engine.recordings.naming import SLEEP_EDF, session_of


@dataclass(frozen=True)
class SubjectRow:
    """Hold what one row of a subject table says. `person`, `recording` and `night` say whom it is about."""

    person: str = ""
    recording: str = ""
    night: str = ""
    age: float | None = None
    sex: str | None = None
    diagnosis: str | None = None
    cohort: str | None = None
    lights_off: float | None = None
    """This is in seconds after midnight, as is `lights_on`."""
    lights_on: float | None = None
    attributes: Attributes = field(default_factory=dict)
    """These are the further columns that describe the person."""
    night_attributes: Attributes = field(default_factory=dict)
    """These are the columns, standard or further, that describe only this night."""

    @property
    def standard_attributes(self) -> Attributes:
        return {name: getattr(self, name) for name in STANDARD_ATTRIBUTES if getattr(self, name) is not None}

    @property
    def person_attributes(self) -> Attributes:
        """Return all that the row says about the person.

        Of what differs between their nights, only an age stays.
        """
        standard = self.standard_attributes
        for name in self.night_attributes:
            if name != "age":
                standard.pop(name, None)
        return standard | self.attributes

    def with_session(self, session: "SubjectRow") -> "SubjectRow":
        """Add a row of a BIDS sessions table, all of which describes the night."""
        of_session = session.standard_attributes | session.attributes | session.night_attributes
        row = replace(self, night_attributes=self.night_attributes | of_session)
        if session.lights_off is not None:
            row = replace(row, lights_off=session.lights_off)
        if session.lights_on is not None:
            row = replace(row, lights_on=session.lights_on)
        return row

    def completed_by(self, other: "SubjectRow") -> "SubjectRow":
        """Add what another table says about the same night, where this row says nothing."""
        missing = {}
        for name in (*STANDARD_ATTRIBUTES, "lights_off", "lights_on"):
            if getattr(self, name) is None:
                missing[name] = getattr(other, name)
        return replace(
            self,
            attributes=other.attributes | self.attributes,
            night_attributes=other.night_attributes | self.night_attributes,
            **missing,
        )


@dataclass
class SubjectTable:
    """Hold the rows of a subject table."""

    rows: list[SubjectRow] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    study: str | None = None
    """This is SC or ST for a table of Sleep-EDF, whose two studies number their people separately."""
    _people_by_key: dict[str, dict[str, str]] = field(default_factory=dict)

    def expect_people(self, people: Mapping[str, str]) -> None:
        """Note whom each name that will be looked up stands for, so that 01 is never given the row of 1."""
        self._people_by_key = defaultdict(dict)
        for name, person in people.items():
            self._people_by_key[person_key(name)][name] = person

    def find(self, recording_id: str, person: str) -> SubjectRow | None:
        """Return the row that describes a recording. A night's values come only from that night's own row."""
        for row in self.rows:
            if row.recording and recording_key(row.recording) == recording_id.casefold():
                return row
        is_sleep_edf = bool(SLEEP_EDF.match(recording_id))
        rows = self._rows_of(person)
        if not rows and is_sleep_edf and self.study in (None, recording_id[:2].upper()):
            rows = self._rows_of(recording_id[3:5])
        if not rows:
            return None
        sessions = [_session_key(session_of(recording_id))]
        if not is_sleep_edf:
            sessions.append("")
        for session in sessions:
            for row in rows:
                if _session_key(row.night) == session and not row.recording:
                    return row
        varying = set(rows[0].night_attributes) & set(STANDARD_ATTRIBUTES) - {"age"}
        of_person = replace(
            rows[0], recording="", night="", lights_off=None, lights_on=None, night_attributes={}
        )
        return replace(of_person, **dict.fromkeys(varying))  # type: ignore[arg-type]

    def _rows_of(self, person: str) -> list[SubjectRow]:
        """Return the rows with this name, or else with another spelling that can mean nobody else."""
        key = person_key(person)
        alike = [row for row in self.rows if person_key(row.person) == key]
        if exact := [row for row in alike if row.person == person]:
            return exact
        spellings = {_plain_name(row.person) for row in alike}
        namesakes = self._people_by_key.get(key, {})
        if len(spellings) == 1 and len(set(namesakes.values())) <= 1:
            return alike
        unclaimed = [row for row in alike if row.person not in namesakes]
        return [row for row in unclaimed if _plain_name(row.person) == _plain_name(person)]


def _without_leading_zeros(text: str) -> str:
    return re.sub(r"^0+(?=\d+$)", "", text)


def _session_key(text: str) -> str:
    """Return one key for 2, 02, night2 and ses-night2."""
    return _without_leading_zeros(re.sub(r"^(ses-)?((night|visit|n)[-_ ]?(?=\d))?", "", text.casefold()))


def _plain_name(text: str) -> str:
    return text.casefold().removeprefix("sub-")


@lru_cache(maxsize=65536)
def person_key(text: str) -> str:
    """Return one key for 1, 01 and sub-01, as a table may spell a person's name in any of these ways."""
    return _without_leading_zeros(_plain_name(text))


def recording_key(text: str) -> str:
    """Return one key for a night's name and the name of its file."""
    return re.sub(r"(-psg)?(\.(edf|bdf|rec|vhdr|fif|set))?$", "", text.casefold())
