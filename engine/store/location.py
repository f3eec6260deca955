"""Locate a workspace and its store. A command can do so without loading DuckDB."""

import os
from pathlib import Path

from platformdirs import user_data_path

WORKSPACE_VARIABLE = "SOMNOSCOPE_WORKSPACE"
FILE_NAME = "somnoscope.duckdb"
LOCK_NAME = "store.lock"


def default_folder() -> Path:
    """Return the folder that the environment names, or else a checkout's or the user's data folder."""
    if named := os.environ.get(WORKSPACE_VARIABLE):
        return Path(named)
    checkout = Path(__file__).resolve().parents[2]
    if (checkout / "pyproject.toml").is_file() and (checkout / "data" / "README.md").is_file():
        return checkout / "data"
    return user_data_path("somnoscope")
