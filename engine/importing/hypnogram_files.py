"""Read all hypnograms of one planned night, with the stage codes and columns that users have given."""

import hashlib
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.importing.identity import NightIdentity
from engine.importing.plan import ANY_LAYOUT, ImportPlan, PlannedNight
from engine.importing.scorings import IncomingScoring
from engine.importing.uploads import is_upload
from engine.recordings.clock import seconds_between
from engine.recordings.errors import EpochLengthError, NoStagesError, UnknownCodesError
from engine.recordings.hypnograms import (
    Hypnogram,
    annotated_lights,
    embedded_hypnogram,
    layout_of,
    read_hypnograms,
)
from engine.recordings.hypnograms.origins import may_be_unmarked_export
from engine.recordings.naming import is_scorer_folder
from engine.recordings.signals.edf import EdfFile, is_edf
from engine.recordings.signals.signal_file import SignalFile
from engine.store.records import ScoringHead
from engine.store.workspace import Workspace
from engine.support.arrays import Array
from engine.support.errors import InputError


def _are_same_labels(first: Array, second: Array, *, whole: bool = False) -> bool:
    """Compare the scored epochs of two (epochs,) hypnograms. Unless `whole`, one may be cut short."""
    first = first[first >= 0]
    second = second[second >= 0]
    if whole and len(first) != len(second):
        return False
    count = min(len(first), len(second))
    return count > 0 and np.array_equal(first[:count], second[:count])


class HypnogramFiles:
    """Read a night's hypnograms. Afterwards, `notes`, `failures` and `lights` hold what else was found."""

    def __init__(
        self,
        workspace: Workspace,
        plan: ImportPlan,
        planned: PlannedNight,
        identity: NightIdentity,
        signals: SignalFile | None,
        epoch_seconds: float,
    ) -> None:
        self._workspace = workspace
        self._plan = plan
        self._planned = planned
        self._identity = identity
        self._signals = signals
        self._epoch_seconds = epoch_seconds
        self._stored_scorings = workspace.store.scorings.of(identity.id) if identity.stored else []
        self.notes: list[Notice] = []
        self.failures: list[InputError] = []
        self.lights = annotated_lights(signals) if signals and identity.path else (None, None)

    def read(self) -> list[IncomingScoring]:
        """Return the night's scorings. A bad file fails the night only if it needs one and has no other."""
        identity = self._identity
        is_new_without_signals = not identity.path and not identity.stored
        scorings = []
        for path in self._planned.hypnograms:
            try:
                scorings += self._read_file(path)
            except NoStagesError as error:
                if is_new_without_signals and len(self._planned.hypnograms) == 1:
                    raise
                self._take_lights(path, error)
            except InputError as error:
                self.failures.append(error)
        is_needed = self._plan.needs_hypnograms or not identity.path
        if self._signals and identity.path:
            scorings += self._read_embedded(self._signals, is_needed=is_needed and not scorings)
        if self.failures and not scorings and is_needed:
            raise self.failures[0]
        if not scorings and is_new_without_signals:
            raise NoStagesError(
                self._planned.source, "it holds no sleep stage", "Check that it is the right file."
            )
        if self._planned.known:
            return scorings
        return [incoming for incoming in scorings if not self._belongs_to_another_night(incoming)]

    def _take_lights(self, path: Path, error: NoStagesError) -> None:
        """Use the lights of a file that has no stages, if they can be placed on the signal's clock."""
        signal_start = self._signals.start if self._signals else None
        shift: float | None = 0.0
        if error.start and error.start.seconds:
            shift = seconds_between(signal_start, error.start) if signal_start else None
        outcome = "it was skipped"
        if shift is not None and error.lights != (None, None):
            off, on = self.lights
            file_off, file_on = error.lights
            if file_off is not None:
                off = file_off + shift
            if file_on is not None:
                on = file_on + shift
            self.lights = (off, on)
            outcome = "only its lights were used"
        self.notes.append(Notice(Code.FILE_SKIPPED, f"{path.name} holds no sleep stages, so {outcome}."))

    def _earlier_reading(self, file: str | None, file_hash: str | None) -> ScoringHead | None:
        """Find the scoring from this file or an earlier version. Other files may use other codes."""
        # Scorings that were made within one second are in no order, so the current ones go last here.
        oldest_first = sorted(self._stored_scorings, key=lambda scoring: not scoring.head.replaced)
        for scoring in reversed(oldest_first):
            head = scoring.head
            if head.is_from_file and (head.file_hash == file_hash or (file and head.file == file)):
                return head
        return None

    def _scoring_name(self, path: Path) -> str:
        """Name a scoring after its file, or after its folder if that is a scorer's or tells it apart."""
        paths = self._planned.hypnograms
        is_name_unique = sum(other.name == path.name for other in paths) == 1
        if is_name_unique and not is_scorer_folder(path.parent):
            return path.name
        if sum(other.parent == path.parent for other in paths) == 1:
            return path.parent.name
        return f"{path.parent.name}/{path.name}"

    def _stage_codes(self, earlier: ScoringHead | None) -> str | None:
        if earlier and not self._planned.stage_codes:
            return earlier.stage_codes
        return self._planned.stage_codes or None

    def _given_columns(self, path: Path) -> tuple[str | None, str | None]:
        """Return the file's layout and the columns that this import gives for it, or None for both."""
        answers = self._plan.columns
        if answers and (layout := layout_of(path)):
            columns = answers.get(layout, answers.get(ANY_LAYOUT))
            if columns is not None:
                return layout, columns
        return None, None

    def _read_file(self, path: Path) -> list[IncomingScoring]:
        workspace = self._workspace
        file = None if is_upload(workspace, path) else workspace.stored_path(path)
        with path.open("rb") as content:
            file_hash = hashlib.file_digest(content, "sha256").hexdigest()
        earlier = self._earlier_reading(file, file_hash)
        codes = self._stage_codes(earlier)
        layout, columns = self._given_columns(path)
        if not layout and earlier and earlier.file_hash == file_hash:
            columns = earlier.columns
        hypnograms = read_hypnograms(
            path,
            stage_codes=codes,
            epoch_seconds=self._epoch_seconds,
            columns=columns or None,
            saved_layouts=None if layout else workspace.store.cohort.layouts(),
            signal_seconds=self._signals.seconds if self._signals else None,
        )
        scorings = []
        for number, hypnogram in enumerate(hypnograms, 1):
            name = self._scoring_name(path)
            part = ""
            if len(hypnograms) > 1:
                part = hypnogram.scorer or str(number)
                name = f"{name} ({part})"
            if self._is_unmarked_export(path, hypnogram):
                hypnogram.origins = np.full(len(hypnogram.stages), Origin.MODEL, np.int8)
            incoming = IncomingScoring(
                name,
                path,
                hypnogram,
                file=file,
                file_name=path.name,
                part=part,
                file_hash=file_hash,
                stage_codes=codes,
                columns=columns or None,
                layout=layout,
            )
            scorings.append(incoming)
        return scorings

    def _is_unmarked_export(self, path: Path, hypnogram: Hypnogram) -> bool:
        """Return whether this workspace exported the file from a model before exports were marked."""
        if not (is_edf(path) and may_be_unmarked_export(EdfFile(path))):
            return False
        others = (scoring for scoring in self._stored_scorings if scoring.head.file_name != path.name)
        if any(_are_same_labels(scoring.truth, hypnogram.stages, whole=True) for scoring in others):
            return False
        return self._workspace.store.database.has_exported(path.name)

    def _read_embedded(self, signals: SignalFile, *, is_needed: bool) -> list[IncomingScoring]:
        """Read the stages in the recording's annotations. Raise only errors that the user can fix."""
        codes = self._stage_codes(self._earlier_reading(None, None))
        try:
            hypnogram = embedded_hypnogram(signals, codes, self._epoch_seconds)
        except InputError as error:
            if is_needed and isinstance(error, UnknownCodesError | EpochLengthError):
                raise
            text = f"The recording's own annotations were not used: {error.cause_without_labels}."
            self.notes.append(Notice(Code.CONTENT_SKIPPED, text))
            return []
        if not hypnogram:
            return []
        return [IncomingScoring("Embedded annotations", signals.path, hypnogram, stage_codes=codes)]

    def _belongs_to_another_night(self, incoming: IncomingScoring) -> bool:
        """Detect and report a hypnogram that stayed in place while its recording was swapped."""
        if not incoming.file:
            return False
        stages = incoming.hypnogram.stages
        if any(_are_same_labels(scoring.stages, stages) for scoring in self._stored_scorings):
            return False
        for scoring in self._workspace.store.scorings.all().values():
            head = scoring.head
            if head.recording == self._identity.id:
                continue
            is_of_replaced = (
                head.recording == self._identity.replaces and head.file_name == incoming.file_name
            )
            if (head.file == incoming.file or is_of_replaced) and _are_same_labels(scoring.stages, stages):
                text = (
                    f"{incoming.name} was not used, as it is the scoring of another recording, "
                    f"{head.recording}. If it belongs to this one, add it to this night on the Cohort page."
                )
                self.notes.append(Notice(Code.FILE_SKIPPED, text))
                return True
        return False
