"""The DuckDB store: the only place with SQL."""

from pathlib import Path

from engine.domain.access import Actor
from engine.store import derived
from engine.store.cohort import CohortStore
from engine.store.database import Database
from engine.store.features import FeatureStore
from engine.store.notes import NoteStore
from engine.store.saved import SavedStore
from engine.store.scorings import ScoringStore
from engine.store.summaries import Summaries


class Store:
    def __init__(self, folder: Path, actor: Actor) -> None:
        self.database = Database(folder, actor, derived.rebuild)
        self.scorings = ScoringStore(self.database)
        self.cohort = CohortStore(self.database, self.scorings)
        self.notes = NoteStore(self.database)
        self.features = FeatureStore(self.database)
        self.summaries = Summaries(self.database)
        self.saved = SavedStore(self.database)
