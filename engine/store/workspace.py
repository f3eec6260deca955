"""One folder that holds a lab's store, uploads, accounts and jobs."""

import os
from pathlib import Path

from platformdirs import user_data_path

from engine.domain.access import Actor
from engine.store import Store
from engine.support.library_caches import ensure_library_caches

VARIABLE = "SOMNOSCOPE_WORKSPACE"

ensure_library_caches()  # here, as notebooks, jobs and `streamlit run` all come this way before they load MNE


def default_folder() -> Path:
    if named := os.environ.get(VARIABLE):
        return Path(named)
    checkout = Path(__file__).resolve().parents[2]
    is_checkout = (checkout / "pyproject.toml").is_file() and (checkout / "data" / "README.md").is_file()
    return checkout / "data" if is_checkout else user_data_path("somnoscope")


class Workspace:
    """Opens, and creates if need be. Every change is made as `actor`, and checked against their role."""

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
        return any(path.is_relative_to(folder) for folder in (self.uploads, self.demo, self.downloads))

    def stored_path(self, path: Path) -> str:
        """Our own files are remembered relative to the workspace, so that it can be moved and restored."""
        path = path.resolve()
        return (path.relative_to(self.folder) if self.owns(path) else path).as_posix()

    def real_path(self, stored: str) -> Path:
        return self.folder / stored
