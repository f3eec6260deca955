"""Fitting the hypnograms of an import in among a night's stored scorings. No person's label is dropped."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, count
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin
from engine.recordings.alignment import shift_origins, shift_stages
from engine.recordings.hypnograms import Hypnogram
from engine.store.records import Recording, Scoring, ScoringHead, Source, now
from engine.store.workspace import Workspace
from engine.support.hashing import stable_hash

_STILL_SHIFTED_AGREEMENT = 0.8


@dataclass(eq=False)
class IncomingScoring:
    """A hypnogram as it was read. The fields from `file` to `columns` are those of `ScoringHead`."""

    name: str
    path: Path
    hypnogram: Hypnogram
    file: str | None = None
    file_name: str | None = None
    part: str = ""
    file_hash: str | None = None
    stage_codes: str | None = None
    columns: str | None = None
    layout: str | None = None

    @property
    def has_model_labels(self) -> bool:
        return self.hypnogram.origins is not None and bool(self.hypnogram.origins.any())

    @property
    def has_truth(self) -> bool:
        origins = self.hypnogram.origins
        return origins is None or bool((self.hypnogram.stages[origins != Origin.MODEL] >= 0).any())

    @property
    def is_upload(self) -> bool:
        return self.file is None and self.file_name is not None

    @property
    def head_fields(self) -> dict[str, object]:
        return {
            "file": self.file,
            "file_name": self.file_name,
            "file_part": self.part,
            "file_hash": self.file_hash,
            "stage_codes": self.stage_codes,
            "columns": self.columns,
            "task": self.hypnogram.task,
            "lights_off": self.hypnogram.lights_off,
            "lights_on": self.hypnogram.lights_on,
            "warnings": tuple(self.hypnogram.warnings),
        }


def root_scoring(scoring: Scoring, scorings: Sequence[Scoring]) -> Scoring:
    """The scoring from which it descends by shifts and corrections."""
    by_id = {each.head.id: each for each in scorings}
    while scoring.head.based_on in by_id:
        scoring = by_id[scoring.head.based_on]
    return scoring


def is_file_missing(workspace: Workspace, head: ScoringHead) -> bool:
    """Whether the file that it was read from in place is no longer there."""
    if head.file is None:
        return False
    path = workspace.real_path(head.file)
    return not workspace.owns(path) and not path.exists()


def shifted_copy(original: Scoring, by: int, epoch_seconds: float, author: str) -> Scoring:
    """`by` epochs later, with the lights that its own file gave."""
    head, length = original.head, len(original.stages)
    lights = {
        name: seconds + by * epoch_seconds
        for name in ("lights_off", "lights_on")
        if (seconds := getattr(head, name)) is not None
    }
    copy = ScoringHead(
        id=stable_hash(head.id, by, original.digest),
        recording=head.recording,
        name=f"{head.name}, shifted {by:+d}",
        kind="imported",
        author=author,
        task=head.task,
        based_on=head.id,
        shift=by,
        **lights,
    )
    return Scoring(
        copy, shift_stages(original.stages, by, length), shift_origins(original.origins, by, length)
    )


def _human_epochs(scoring: Scoring) -> int:
    return int((scoring.truth >= 0).sum())


class NightScorings:
    """A night's scorings and its reference while they are being changed."""

    def __init__(self, workspace: Workspace, recording: Recording, stored: Sequence[Scoring]) -> None:
        self._workspace, self._recording = workspace, recording
        self.by_id = {scoring.head.id: scoring for scoring in stored}
        self.reference = recording.reference
        self.reference_source: Source = recording.reference_source
        self.changes: list[Notice] = []
        self.origins_given: dict[str, Origin] = {}
        self._seen: list[str] = []
        self._arrived: list[str] = []

    def _put(self, scoring: Scoring) -> Scoring:
        self.by_id[scoring.head.id] = scoring
        return scoring

    def _current_files(self) -> list[Scoring]:
        return [s for s in self.by_id.values() if s.head.is_from_file and not s.head.replaced]

    def take(self, incoming: Sequence[IncomingScoring], *, with_recording: bool) -> None:
        """`with_recording` says that the night's own folder was searched, so that what is missing is gone."""
        for each in incoming:
            self._take(each)
        human = [self.by_id[key] for key in self._seen if self.by_id[key].has_truth]
        folders = {Path(scoring.head.file).parent for scoring in human if scoring.head.file}
        for old in self._current_files():
            if old.head.id in self._seen or not is_file_missing(self._workspace, old.head):
                continue
            if with_recording or Path(old.head.file or "").parent in folders:
                self._retire_gone(old, human)
        self.settle_reference()

    def was_read(self, key: str) -> bool:
        """Whether this scoring's file was among those taken."""
        return key in self._seen

    def _earlier_versions(self, each: IncomingScoring) -> list[Scoring]:
        """By the same path; or else by the same name, or the same stages, if their own file is no more."""
        stored = [s for s in self._current_files() if s.head.id not in self._seen]
        if each.file and (same_path := [s for s in stored if s.head.file == each.file]):
            same_part = [s for s in same_path if s.head.file_part == each.part]
            # A file that gained or lost scorers' columns.
            return same_part or [s for s in same_path if "" in (s.head.file_part, each.part)]
        alike = [s for s in stored if np.array_equal(s.stages, each.hypnogram.stages)]
        loose = [s for s in stored if s.head.file is None or is_file_missing(self._workspace, s.head)]
        named = [s for s in stored if s.head.name == each.name or s.head.name.startswith(f"{each.name}, ")]
        if each.is_upload and alike:
            return alike[:1]
        for first, second in ((named, alike), (named, loose), (alike, loose)):
            keys = {
                scoring.head.id
                for scoring in second
                if (scoring.head.file_name is None) == (each.file_name is None)
            }
            if both := [scoring for scoring in first if scoring.head.id in keys]:
                return both[:1]
        return []

    def _take(self, each: IncomingScoring) -> None:
        earlier, fresh = self._earlier_versions(each), self._fresh(each)
        for old in earlier:
            is_same_file = old.head.file_hash in (None, each.file_hash)
            if np.array_equal(old.stages, fresh.stages) and (is_same_file or old.digest == fresh.digest):
                self._read_again(old, each, fresh)
                return
        # A model's output that was written over a scorer's file does not take that scoring's place.
        outdone = [
            s for s in earlier if not each.has_model_labels or _human_epochs(s) <= _human_epochs(fresh)
        ]
        keys = {scoring.head.id for scoring in outdone}
        names = {s.head.name for s in self.by_id.values() if not s.head.replaced and s.head.id not in keys}
        self._put(fresh.with_head(name=_free_name(each, names)))
        self._seen.append(fresh.head.id)
        self._arrived.append(fresh.head.id)
        for old in outdone:
            differing = int((old.stages != fresh.stages).sum())
            self.changes.append(
                Notice(
                    Code.FACT_CHANGED,
                    f"{each.name} has changed in {differing:,} epochs; the earlier version is kept.",
                )
            )
            self._succeed(old, self.by_id[fresh.head.id])
        if each.is_upload and not each.has_model_labels and not outdone:
            self._prefer_to_namesake(fresh)

    def _prefer_to_namesake(self, upload: Scoring) -> None:
        """Nobody sends a file under the reference's own name but to correct it."""
        reference = self.by_id.get(self.reference or "")
        if reference and root_scoring(reference, list(self.by_id.values())).head.name == upload.head.name:
            self.reference, self.reference_source = upload.head.id, "typed"

    def _fresh(self, each: IncomingScoring) -> Scoring:
        name = self._recording.id
        ids = chain(
            [stable_hash(name, each.name)], (stable_hash(name, each.name, version) for version in count(2))
        )
        head = ScoringHead(
            id=next(key for key in ids if key not in self.by_id),
            recording=name,
            name=each.name,
            kind="imported",
            author=self._workspace.actor.name,
        ).model_copy(update=each.head_fields)
        if each.hypnogram.origins is None:
            return Scoring.by(Origin.SCORER, head, each.hypnogram.stages)
        return Scoring(head, each.hypnogram.stages, each.hypnogram.origins)

    def _read_again(self, old: Scoring, each: IncomingScoring, fresh: Scoring) -> None:
        self._seen.append(old.head.id)
        if each.is_upload and old.head.file:
            return
        fields = each.head_fields
        if each.file_name != old.head.file_name:
            fields["name"] = each.name
        self._put(old.with_head(**fields))
        if old.head.file_hash is None and each.has_model_labels and old.digest != fresh.digest:
            # Store format 1 took every file for a scorer's.
            self.changes.append(
                Notice(Code.FACT_CHANGED, f"{each.name} is a model's scoring, and is no longer learned from.")
            )
            self.give_origin(old.head.id, Origin.MODEL)
            self._put(Scoring(self.by_id[old.head.id].head, fresh.stages, fresh.origins))

    def _retire_gone(self, old: Scoring, present: list[Scoring]) -> None:
        """Without another person's scoring to take its place, the stored one stays: facts outlive files."""
        arrived = [scoring for scoring in present if scoring.head.id in self._arrived]
        heirs = [
            s for s in arrived or present if not s.origins.any() or _human_epochs(s) >= _human_epochs(old)
        ]
        reference = self.by_id.get(self.reference or "")
        is_chosen = reference and self.reference_source == "typed" and self._descends(reference, old)
        if not heirs or (is_chosen and not arrived):
            return
        heir = max(heirs, key=lambda scoring: int((scoring.stages == old.stages).sum()))
        self.changes.append(
            Notice(
                Code.FACT_CHANGED,
                f"The file of {old.head.name} is gone, and {heir.head.name} takes its place.",
            )
        )
        self._succeed(old, heir)

    def _descends(self, scoring: Scoring, root: Scoring) -> bool:
        return root_scoring(scoring, list(self.by_id.values())).head.id == root.head.id

    def _succeed(self, old: Scoring, new: Scoring) -> None:
        """A shift that was accepted carries over only while the new version is as far out as the old."""
        reference = self.by_id.get(self.reference or "")
        for scoring in list(self.by_id.values()):
            if scoring.head.kind == "imported" and self._descends(scoring, old):
                self._put(scoring.with_head(replaced=now()))
        if not reference or not self._descends(reference, old):
            return
        by, step = 0, reference
        while step.head.shift and step.head.based_on in self.by_id:
            by, step = by + step.head.shift, self.by_id[step.head.based_on]
        if step.head.id != old.head.id:
            self.changes.append(
                Notice(
                    Code.FACT_CONFLICT,
                    f"The reference stays {reference.head.name}, which was made from the earlier version. "
                    f"To learn from {new.head.name} instead, choose it on the Cohort page.",
                )
            )
            return
        self.reference = new.head.id
        as_before, as_shifted = (np.mean(new.stages == other.stages) for other in (old, reference))
        if by and as_before > max(as_shifted, _STILL_SHIFTED_AGREEMENT):
            copy = shifted_copy(new, by, self._recording.grid.seconds, self._workspace.actor.name)
            self.reference = self._put(copy).head.id

    def give_origin(self, root_id: str, origin: Origin) -> None:
        """Says who made a file's labels, and so those of all that descends from it, corrections aside."""
        root = self.by_id[root_id]
        self._put(Scoring.by(origin, root.head, root.stages))
        for child in [scoring for scoring in self.by_id.values() if scoring.head.based_on == root_id]:
            self.give_origin(child.head.id, origin)
        if root.head.kind == "corrected":
            self.origins_given[root_id] = origin
            origins = np.full(len(root.stages), origin, np.int8)
            corrected = [each.epoch for each in self._workspace.store.scorings.corrections(root_id)]
            if origin == Origin.MODEL:
                origins[np.isin(np.arange(len(origins)), corrected)] = Origin.REVIEWED
            self._put(Scoring(root.head, root.stages, origins))

    def settle_reference(self) -> None:
        """Unless a user chose it, a scoring that is wholly a person's outranks a reviewed one."""
        reference = self.by_id.get(self.reference or "")
        files = [scoring for scoring in self._current_files() if scoring.has_truth]
        best = min(files, key=lambda scoring: bool(scoring.origins.any()), default=None)
        is_guess = self.reference_source != "typed"
        if reference and not reference.has_truth and (is_guess or best):
            reference = None
        if reference is None or (is_guess and reference.origins.any() and best and not best.origins.any()):
            self.reference, self.reference_source = best.head.id if best else None, "guessed"


def _free_name(each: IncomingScoring, taken: set[str]) -> str:
    whence = "uploaded" if each.is_upload else f"from {each.path.parent.name}"
    if each.has_model_labels:
        whence = "by a model"
    names = [
        each.name,
        f"{each.name}, {whence}",
        *(f"{each.name}, {whence} ({n})" for n in range(2, len(taken) + 2)),
    ]
    return next(name for name in names if name not in taken)
