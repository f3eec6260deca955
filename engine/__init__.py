"""This is Somnoscope's engine. The names listed here are its public interface; all else may change."""

from importlib import import_module
from typing import Any

# Loaded on first use, so that `somnoscope --help` needs no numerical library.
_HOMES = {
    "InputError": "engine.support.errors",
    "Recipe": "engine.domain.recipe",
    "Workspace": "engine.store.workspace",
    "add_demo": "engine.importing.builtin_cohorts",
    "agreement": "engine.exploration.api.agreement",
    "compare": "engine.exploration.api.compare",
    "evaluate": "engine.evaluation.runs",
    "export": "engine.cohort.export",
    "extract": "engine.cohort.extraction",
    "import_recordings": "engine.importing.importer",
    "load_recipe": "engine.staging.presets",
    "measures": "engine.exploration.api.measures",
    "open_run": "engine.evaluation.runs",
    "run_study": "engine.evaluation.studies",
    "score_file": "engine.scoring.scorer",
    "train": "engine.scoring.training",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'engine' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
