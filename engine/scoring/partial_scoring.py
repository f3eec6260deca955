"""Score the rest of a night that a person has scored in part, as `score --known` does."""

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
    """Hold a hypnogram file that covers some of a recording's epochs."""

    path: Path
    hypnogram: Hypnogram
    """These are the file's stages, fitted to `grid`."""
    grid: EpochGrid
    """These are the recording's epochs, in phase with those of the hypnogram."""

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
        """Read the hypnogram at `path` and align it with the signals in `file`."""
        hypnogram = read_hypnograms(
            path,
            stage_codes=stage_codes,
            epoch_seconds=seconds,
            columns=columns,
            saved_layouts=workspace.store.cohort.layouts(),
            signal_seconds=file.seconds,
        )[0]
        hypnogram = on_signal_clock(hypnogram, file.start, file.seconds)
        grid = EpochGrid.covering(file.seconds, seconds, hypnogram.offset)
        # Skip the comparison of lengths: the hypnogram is meant to be shorter than the signal.
        return cls(path, fit_to_grid(path, hypnogram, grid, has_signals=False), grid)

    def apply_to(self, scoring: Scoring, signals: NightSignals) -> Scoring:
        """Put the person's epochs into a model's scoring, and revise the other epochs in their light."""
        hypnogram = self.hypnogram
        if not can_serve(hypnogram.task, scoring.measured_as):
            classes = ", ".join(TASKS[hypnogram.task].classes)
            cause = f"it distinguishes only {classes}, whereas the model distinguishes more stages"
            raise InputError(self.path, cause, "Give a hypnogram with the model's stages.")
        origins = hypnogram.origins
        if origins is None:
            origins = np.full(len(hypnogram.stages), Origin.SCORER)
        is_known = (origins == Origin.REVIEWED) | ((origins == Origin.SCORER) & (hypnogram.stages >= 0))
        if not is_known.any():
            raise InputError(
                self.path,
                "no person scored or reviewed any of its epochs",
                "Score some epochs in it, or leave it out.",
            )
        merged = Scoring(
            scoring.head,
            np.where(is_known, hypnogram.stages, scoring.stages).astype(np.int8),
            np.where(is_known, origins, Origin.MODEL).astype(np.int8),
            scoring.probabilities,
        )
        merged = revise_model_epochs(merged, np.asarray(scoring.probabilities), revision_features(signals))
        n_revised = int((merged.stages != scoring.stages)[~is_known].sum())
        summary = Notice(
            Code.METHOD,
            f"The stages of {counted(int(is_known.sum()), 'epoch')} were kept from {self.path.name}. "
            f"Learning from them changed {n_revised:,} of the other epochs.",
        )
        warnings = [warning.about(self.path.name) for warning in hypnogram.warnings]
        return merged.with_head(warnings=(*scoring.head.warnings, *warnings, summary))
