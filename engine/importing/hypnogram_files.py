"""Reading all the hypnograms of one planned night, with what users have said of them."""

import hashlib
from collections import Counter
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.importing.identity import NightIdentity
from engine.importing.plan import ANY_LAYOUT, ImportPlan, PlannedNight
from engine.importing.scorings import IncomingScoring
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
    """Of two (epochs,) hypnograms, leaving out unscored epochs; one may be cut short unless `whole`."""
    first, second = first[first >= 0], second[second >= 0]
    count = max(len(first), len(second)) if whole else min(len(first), len(second))
    return count > 0 and np.array_equal(first[:count], second[:count])


class HypnogramFiles:
    """After `read`, `notes`, `failures` and `lights` say what else the files held."""

    def __init__(
        self,
        workspace: Workspace,
        plan: ImportPlan,
        night: PlannedNight,
        identity: NightIdentity,
        signals: SignalFile | None,
        epoch_seconds: float,
    ) -> None:
        self._workspace, self._plan, self._night, self._identity = workspace, plan, night, identity
        self._signals, self._seconds = signals, epoch_seconds
        self._held = workspace.store.scorings.of(identity.id) if identity.stored else []
        self.notes: list[Notice] = []
        self.failures: list[InputError] = []
        self.lights = annotated_lights(signals) if signals and identity.path else (None, None)

    def read(self) -> list[IncomingScoring]:
        """A file without stages never costs the night, nor does one that fails while another is read."""
        incoming = []
        for path in self._night.hypnograms:
            try:
                incoming += self._read_file(path)
            except NoStagesError as error:
                if not self._identity.path and len(self._night.hypnograms) == 1 and not self._identity.stored:
                    raise
                self._take_lights(path, error)
            except InputError as error:
                self.failures.append(error)
        is_needed = self._plan.needs_hypnograms or not self._identity.path
        if self._signals and self._identity.path:
            incoming += self._embedded(self._signals, is_needed=is_needed and not incoming)
        if self.failures and not incoming and is_needed:
            raise self.failures[0]
        if not incoming and not self._identity.path and not self._identity.stored:
            raise NoStagesError(self._night.source, "it holds no sleep stage", "Check that this is the file.")
        if self._night.known:
            return incoming
        return [each for each in incoming if not self._is_another_nights(each)]

    def _take_lights(self, path: Path, error: NoStagesError) -> None:
        start = self._signals.start if self._signals else None
        shift = 0.0
        if error.start and error.start.seconds and start:
            shift = seconds_between(start, error.start)
        found = [None if at is None else at + shift for at in error.lights]
        if error.start and error.start.seconds and not start:
            found = [None, None]
        off, on = (own if new is None else new for own, new in zip(self.lights, found, strict=True))
        self.lights = off, on
        use = "only its lights were used" if found != [None, None] else "it was passed over"
        self.notes.append(Notice(Code.FILE_SKIPPED, f"{path.name} holds no sleep stages, so {use}."))

    def _read_before(self, file: str | None, file_hash: str | None) -> ScoringHead | None:
        """The very same file or an earlier version, as another source may number stages otherwise."""
        for scoring in reversed(self._held):
            head = scoring.head
            if head.is_from_file and (head.file_hash == file_hash or (file and head.file == file)):
                return head
        return None

    def _name(self, path: Path) -> str:
        paths = self._night.hypnograms
        if not is_scorer_folder(path.parent) and Counter(other.name for other in paths)[path.name] == 1:
            return path.name
        is_alone = sum(other.parent == path.parent for other in paths) == 1
        return path.parent.name if is_alone else f"{path.parent.name}/{path.name}"

    def _read_file(self, path: Path) -> list[IncomingScoring]:
        workspace, answers = self._workspace, self._plan.columns
        file = None if path.resolve().is_relative_to(workspace.uploads) else workspace.stored_path(path)
        with path.open("rb") as content:
            file_hash = hashlib.file_digest(content, "sha256").hexdigest()
        before = self._read_before(file, file_hash)
        codes = self._night.stage_codes or (before.stage_codes if before else None)
        layout = layout_of(path) if answers else None
        columns = answers.get(layout, answers.get(ANY_LAYOUT)) if layout else None
        if columns is None:
            layout, columns = None, before.columns if before and before.file_hash == file_hash else None
        several = read_hypnograms(
            path,
            stage_codes=codes,
            epoch_seconds=self._seconds,
            columns=columns or None,
            remembered=None if layout else workspace.store.cohort.layouts(),
            signal_seconds=self._signals.seconds if self._signals else None,
        )
        incoming = []
        for at, hypnogram in enumerate(several, 1):
            part = "" if len(several) == 1 else hypnogram.scorer or str(at)
            if self._is_our_unmarked_output(path, hypnogram):
                hypnogram.origins = np.full(len(hypnogram.stages), Origin.MODEL, np.int8)
            name = f"{self._name(path)} ({part})" if part else self._name(path)
            incoming.append(
                IncomingScoring(
                    name, path, hypnogram, file, path.name, part, file_hash, codes, columns or None, layout
                )
            )
        return incoming

    def _is_our_unmarked_output(self, path: Path, hypnogram: Hypnogram) -> bool:
        """EDF+ that this workspace exported before exports were marked, unless it was a person's scoring."""
        if not (is_edf(path) and may_be_unmarked_export(EdfFile(path))):
            return False
        others = (scoring for scoring in self._held if scoring.head.file_name != path.name)
        if any(_are_same_labels(scoring.truth, hypnogram.stages, whole=True) for scoring in others):
            return False
        return self._workspace.store.database.has_exported(path.name)

    def _embedded(self, signals: SignalFile, *, is_needed: bool) -> list[IncomingScoring]:
        """Stray annotations that look like stages do not cost the night either; a question about them may."""
        before = self._read_before(None, None)
        codes = self._night.stage_codes or (before.stage_codes if before else None)
        try:
            hypnogram = embedded_hypnogram(signals, codes, self._seconds)
        except InputError as error:
            if is_needed and isinstance(error, UnknownCodesError | EpochLengthError):
                raise
            self.notes.append(
                Notice(
                    Code.CONTENT_SKIPPED,
                    f"The recording's own annotations were not used: {error.cause_without_labels}.",
                )
            )
            return []
        return (
            [IncomingScoring("Embedded annotations", signals.path, hypnogram, stage_codes=codes)]
            if hypnogram
            else []
        )

    def _is_another_nights(self, each: IncomingScoring) -> bool:
        """A hypnogram that stayed in place while its recording was swapped is not the new recording's."""
        stages, identity = each.hypnogram.stages, self._identity
        if not each.file or any(_are_same_labels(scoring.stages, stages) for scoring in self._held):
            return False
        for scoring in self._workspace.store.scorings.all().values():
            head = scoring.head
            is_same_file = head.file == each.file or (head.recording, head.file_name) == (
                identity.replaces,
                each.file_name,
            )
            if is_same_file and head.recording != identity.id and _are_same_labels(scoring.stages, stages):
                self.notes.append(
                    Notice(
                        Code.FILE_SKIPPED,
                        f"{each.name} was not used, as it is the scoring of another recording, "
                        f"{head.recording}. "
                        "If it belongs to this one, add it to this night on the Cohort page.",
                    )
                )
                return True
        return False
