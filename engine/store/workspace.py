"""Define the workspace, the one folder that holds a lab's store, uploads, accounts and jobs."""

from pathlib import Path

from engine.domain.access import Actor
from engine.store import derived
from engine.store.cohort import CohortStore
from engine.store.database import Database
from engine.store.deletions import DeletionStore
from engine.store.features import FeatureStore
from engine.store.location import default_folder
from engine.store.notes import NoteStore
from engine.store.saved import SavedStore
from engine.store.scorings import ScoringStore
from engine.store.set_aside import SetAsideStore
from engine.store.summaries import Summaries
from engine.support.library_caches import ensure_library_caches

ensure_library_caches()  # here, as notebooks, jobs and `streamlit run` all come this way before they load MNE


class Store:
    """Hold the parts of a workspace's store, which share one database."""

    def __init__(self, folder: Path, actor: Actor) -> None:
        self.database = Database(folder, actor, derived.rebuild)
        self.scorings = ScoringStore(self.database)
        self.cohort = CohortStore(self.database, self.scorings)
        self.notes = NoteStore(self.database)
        self.features = FeatureStore(self.database)
        self.summaries = Summaries(self.database)
        self.saved = SavedStore(self.database)
        self.deletions = DeletionStore(self.database)
        self.set_aside = SetAsideStore(self.database)


class Workspace:
    """Open a workspace, and create it if need be. Every change is made as `actor`, within their role."""

    def __init__(self, folder: str | Path | None = None, *, actor: Actor | None = None) -> None:
        self.folder = Path(folder or default_folder()).expanduser().resolve()
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.actor = actor or Actor.local()
        self.store = Store(self.folder, self.actor)

    @property
    def uploads(self) -> Path:
        return self.folder / "uploads"

    @property
    def demo(self) -> Path:
        return self.folder / "demo"

    @property
    def downloads(self) -> Path:
        return self.folder / "downloads"

    def owns(self, path: Path) -> bool:
        """Return whether a file is an upload, a download or a part of the demo, and so ours to delete."""
        return any(path.is_relative_to(folder) for folder in (self.uploads, self.demo, self.downloads))

    def stored_path(self, path: Path) -> str:
        """Return a path as it is stored. Our own files are relative, so that the workspace can be moved."""
        path = path.resolve()
        if self.owns(path):
            path = path.relative_to(self.folder)
        return path.as_posix()

    def real_path(self, stored: str) -> Path:
        """Return the file that a stored path means."""
        return self.folder / stored
