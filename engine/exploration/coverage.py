"""Say which nights a figure or a table rests on."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from engine.domain.notices import Notice
from engine.support.words import counted


@dataclass(frozen=True)
class SampleCoverage:
    """Hold the size of the sample that is plotted, which is often smaller than the filtered cohort."""

    n_nights: int
    n_people: int
    notes: Sequence[Notice] = ()
    """These say what the filter left out, and what makes the plotted nights hard to compare."""

    @classmethod
    def of(cls, people: pd.Series, notes: Sequence[Notice] = ()) -> "SampleCoverage":
        """Count nights and people, given each night's person."""
        return cls(len(people), people.nunique(), notes)

    @property
    def text(self) -> str:
        """Return the size in words, such as "8 nights of 6 people"."""
        return f"{counted(self.n_nights, 'night')} of {counted(self.n_people, 'person')}"
