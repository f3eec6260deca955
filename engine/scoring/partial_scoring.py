"""Epochs that a person has scored already, which a stager keeps and learns from."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import TASKS, Origin, can_serve
from engine.recordings.alignment import fit_to_grid, on_signal_clock
from engine.recordings.epoch_grid import EpochGrid
from engine.recordings.hypnograms import Hypnogram, read_hypnograms
from engine.recordings.signals.signal_file import SignalFile
from engine.scoring.correcting import revise_model_epochs
from engine.staging.revision import revision_features
from engine.staging.stager import NightSignals
from engine.store.records import Scoring
from engine.store.workspace import Workspace
from engine.support.errors import InputError
from engine.support.words import counted


@dataclass(frozen=True)
class PartialScoring:
    path: Path
    hypnogram: Hypnogram
    """On `grid`."""
    grid: EpochGrid
    """The recording's epochs, begun where the hypnogram's are."""

    @classmethod
    def read(
        cls,
        workspace: Workspace,
        path: Path,
        file: SignalFile,
        seconds: float,
        stage_codes: str | None,
        columns: str | None,
    ) -> "PartialScoring":
        hypnogram = read_hypnograms(
            path,
            stage_codes=stage_codes,
            epoch_seconds=seconds,
            columns=columns,
            remembered=workspace.store.cohort.layouts(),
            signal_seconds=file.seconds,
        )[0]
        hypnogram = on_signal_clock(hypnogram, file.start, file.seconds)
        grid = EpochGrid.covering(file.seconds, seconds, hypnogram.offset)
        # A part of a night may fit another epoch length by chance, and needs no word on the rest.
        return cls(path, fit_to_grid(path, hypnogram, grid, has_signals=False), grid)

    def taught(self, scoring: Scoring, night: NightSignals) -> Scoring:
        """A stager's scoring with these epochs in it, and the rest revised from them."""
        given = self.hypnogram
        if not can_serve(given.task, scoring.measured_as):
            cause = f"it tells only {', '.join(TASKS[given.task].classes)} apart, and the model tells more"
            raise InputError(self.path, cause, "Give a hypnogram with the model's stages.")
        origins = np.full(len(given.stages), Origin.SCORER) if given.origins is None else given.origins
        is_kept = (origins == Origin.REVIEWED) | ((origins == Origin.SCORER) & (given.stages >= 0))
        if not is_kept.any():
            raise InputError(
                self.path, "no person scored or reviewed any of its epochs", "Score some, or leave it out."
            )
        merged = Scoring(
            scoring.head,
            np.where(is_kept, given.stages, scoring.stages).astype(np.int8),
            np.where(is_kept, origins, Origin.MODEL).astype(np.int8),
            scoring.probabilities,
        )
        merged = revise_model_epochs(merged, np.asarray(scoring.probabilities), revision_features(night))
        changed = int((merged.stages != scoring.stages)[~is_kept].sum())
        told = Notice(
            Code.METHOD,
            f"Kept {counted(int(is_kept.sum()), 'epoch')} from {self.path.name}; "
            f"learning from them changed {changed:,} of the others.",
        )
        warnings = [warning.about(self.path.name) for warning in given.warnings]
        return merged.with_head(warnings=(*scoring.head.warnings, *warnings, told))
