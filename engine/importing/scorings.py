"""Merge the hypnograms of an import with a night's stored scorings. No person's label is ever dropped."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from engine.domain.notices import Code, Notice
from engine.domain.stages import Origin, began_as_models
from engine.importing.facts import shifted_lights
from engine.recordings.alignment import shift_origins, shift_stages
from engine.recordings.hypnograms import Hypnogram
from engine.store.records import Recording, Scoring, ScoringHead, Source, now
from engine.store.workspace import Workspace
from engine.support.hashing import stable_hash
from engine.support.words import counted

_STILL_SHIFTED_AGREEMENT = 0.8
"""A file's new version is as misaligned as the old one if more than this share of their epochs agree."""
_QUALIFIER_SEPARATOR = ", "
"""This separates a file's name from the text that tells files of the same name apart.

Stored names are matched by it.
"""


@dataclass(eq=False)
class IncomingScoring:
    """Hold a hypnogram that an import has read. The fields from `file` to `columns` go into `ScoringHead`."""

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
    """This is the table layout for which this import gave `columns`, so that they can be remembered."""

    @property
    def has_model_labels(self) -> bool:
        origins = self.hypnogram.origins
        return origins is not None and began_as_models(self.hypnogram.stages, origins)

    @property
    def has_truth(self) -> bool:
        """Return whether a person gave or reviewed any of its stages."""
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
    """Return the scoring from which this one descends by shifts and corrections."""
    by_id = {other.head.id: other for other in scorings}
    while scoring.head.based_on in by_id:
        scoring = by_id[scoring.head.based_on]
    return scoring


def is_file_missing(workspace: Workspace, head: ScoringHead) -> bool:
    """Return whether the scoring was read from a file outside the workspace that no longer exists."""
    if head.file is None:
        return False
    path = workspace.real_path(head.file)
    return not workspace.owns(path) and not path.exists()


def shifted_copy(original: Scoring, by: int, epoch_seconds: float, author: str) -> Scoring:
    """Return a new scoring in which the stages and the lights are `by` epochs later."""
    head = ScoringHead(
        id=stable_hash(original.head.id, by, original.digest),
        recording=original.head.recording,
        name=f"{original.head.name}, shifted {by:+d}",
        kind="imported",
        author=author,
        task=original.head.task,
        based_on=original.head.id,
        shift=by,
    ).model_copy(update=shifted_lights(original.head, by * epoch_seconds))
    length = len(original.stages)
    return Scoring(
        head, shift_stages(original.stages, by, length), shift_origins(original.origins, by, length)
    )


def _count_human_labels(scoring: Scoring) -> int:
    return int((scoring.truth >= 0).sum())


class NightScorings:
    """Hold a working copy of a night's scorings and of its choice of reference. It stores nothing."""

    def __init__(self, workspace: Workspace, recording: Recording, stored: Sequence[Scoring]) -> None:
        self._workspace = workspace
        self._recording = recording
        self.by_id = {scoring.head.id: scoring for scoring in stored}
        self.reference_id = recording.reference
        self.reference_source: Source = recording.reference_source
        self.changes: list[Notice] = []
        self.origins_given: dict[str, Origin] = {}
        """It holds the origin that `set_origin` gave to each corrected scoring."""
        self._read_ids: list[str] = []
        """These are the scorings whose files this import has read."""
        self._new_ids: list[str] = []

    @property
    def reference(self) -> Scoring | None:
        return self.by_id.get(self.reference_id or "")

    def _put(self, scoring: Scoring) -> None:
        self.by_id[scoring.head.id] = scoring

    def _current_from_files(self) -> list[Scoring]:
        scorings = self.by_id.values()
        return [scoring for scoring in scorings if scoring.head.is_from_file and not scoring.head.replaced]

    def merge(self, scorings: Sequence[IncomingScoring], *, with_recording: bool) -> None:
        """Add or update the scorings that were read, and retire those whose files have been replaced.

        `with_recording` means that the night's own folder was searched, so that a missing file is gone.
        """
        for incoming in scorings:
            self._merge_one(incoming)
        by_people = [self.by_id[key] for key in self._read_ids if self.by_id[key].has_truth]
        folders = {Path(scoring.head.file).parent for scoring in by_people if scoring.head.file}
        for old in self._current_from_files():
            if self.was_read(old.head.id) or not is_file_missing(self._workspace, old.head):
                continue
            if with_recording or Path(old.head.file or "").parent in folders:
                self._retire_missing(old, by_people)
        self.settle_reference()

    def was_read(self, scoring_id: str) -> bool:
        return scoring_id in self._read_ids

    def _earlier_versions(self, incoming: IncomingScoring) -> list[Scoring]:
        """Find the stored scorings of which `incoming` is a new version.

        The same path decides. Otherwise two of three signs must hold: the same name, the same stages, and
        no file of its own any more. For an upload, the same stages are enough.
        """
        stored = [scoring for scoring in self._current_from_files() if not self.was_read(scoring.head.id)]
        same_path = [scoring for scoring in stored if incoming.file and scoring.head.file == incoming.file]
        if same_path:
            if same_part := [scoring for scoring in same_path if scoring.head.file_part == incoming.part]:
                return same_part
            # The file has gained or lost scorers' columns.
            return [scoring for scoring in same_path if "" in (scoring.head.file_part, incoming.part)]

        def has_same_stages(scoring: Scoring) -> bool:
            return np.array_equal(scoring.stages, incoming.hypnogram.stages)

        def has_same_name(scoring: Scoring) -> bool:
            name = scoring.head.name
            return name == incoming.name or name.startswith(incoming.name + _QUALIFIER_SEPARATOR)

        def has_no_file(scoring: Scoring) -> bool:
            return scoring.head.file is None or is_file_missing(self._workspace, scoring.head)

        if incoming.is_upload:
            for scoring in stored:
                if has_same_stages(scoring):
                    return [scoring]
        is_embedded = incoming.file_name is None
        candidates = [scoring for scoring in stored if (scoring.head.file_name is None) == is_embedded]
        for first_sign, second_sign in combinations((has_same_name, has_same_stages, has_no_file), 2):
            for scoring in candidates:
                if first_sign(scoring) and second_sign(scoring):
                    return [scoring]
        return []

    def _merge_one(self, incoming: IncomingScoring) -> None:
        earlier = self._earlier_versions(incoming)
        new = self._new_scoring(incoming)
        for old in earlier:
            is_same_file = old.head.file_hash in (None, incoming.file_hash)
            if np.array_equal(old.stages, new.stages) and (is_same_file or old.digest == new.digest):
                self._update_unchanged(old, incoming, new)
                return

        superseded = earlier
        if incoming.has_model_labels:
            # A model's output that was written over a scorer's file does not take that scoring's place.
            superseded = [old for old in earlier if _count_human_labels(old) <= _count_human_labels(new)]
        superseded_ids = {old.head.id for old in superseded}
        names_in_use = set()
        for scoring in self.by_id.values():
            if not scoring.head.replaced and scoring.head.id not in superseded_ids:
                names_in_use.add(scoring.head.name)
        self._put(new.with_head(name=_free_name(incoming, names_in_use)))
        self._read_ids.append(new.head.id)
        self._new_ids.append(new.head.id)
        for old in superseded:
            differing = counted(int((old.stages != new.stages).sum()), "epoch")
            text = f"{incoming.name} has changed in {differing}; the earlier version is kept."
            self.changes.append(Notice(Code.FACT_CHANGED, text))
            self._supersede(old, self.by_id[new.head.id])
        if incoming.is_upload and not incoming.has_model_labels and not superseded:
            self._prefer_to_namesake(new)

    def _prefer_to_namesake(self, upload: Scoring) -> None:
        """Make an upload the reference if it has the reference's name, as it must be a correction."""
        if self.reference and self._root(self.reference).head.name == upload.head.name:
            self.reference_id = upload.head.id
            self.reference_source = "typed"

    def _new_scoring(self, incoming: IncomingScoring) -> Scoring:
        scoring_id = stable_hash(self._recording.id, incoming.name)
        version = 1
        while scoring_id in self.by_id:
            version += 1
            scoring_id = stable_hash(self._recording.id, incoming.name, version)
        head = ScoringHead(
            id=scoring_id,
            recording=self._recording.id,
            name=incoming.name,
            kind="imported",
            author=self._workspace.actor.name,
        ).model_copy(update=incoming.head_fields)
        if incoming.hypnogram.origins is None:
            return Scoring.by(Origin.SCORER, head, incoming.hypnogram.stages)
        return Scoring(head, incoming.hypnogram.stages, incoming.hypnogram.origins)

    def _update_unchanged(self, old: Scoring, incoming: IncomingScoring, new: Scoring) -> None:
        """Update what is known about the file of a scoring whose stages have not changed."""
        self._read_ids.append(old.head.id)
        if incoming.is_upload and old.head.file:
            return
        fields = incoming.head_fields
        if incoming.file_name != old.head.file_name:
            fields["name"] = incoming.name
        self._put(old.with_head(**fields))
        if old.head.file_hash is None and incoming.has_model_labels and old.digest != new.digest:
            # Store format 1 recorded every file as a scorer's.
            text = f"{incoming.name} is a model's scoring, and is no longer learned from."
            self.changes.append(Notice(Code.FACT_CHANGED, text))
            self.set_origin(old.head.id, Origin.MODEL)
            self._put(Scoring(self.by_id[old.head.id].head, new.stages, new.origins))

    def _retire_missing(self, old: Scoring, by_people: list[Scoring]) -> None:
        """Replace a scoring whose file is gone by the most similar one of a person. Without one, it stays."""
        new = [scoring for scoring in by_people if scoring.head.id in self._new_ids]
        candidates = []
        for scoring in new or by_people:
            if not scoring.has_model_labels or _count_human_labels(scoring) >= _count_human_labels(old):
                candidates.append(scoring)
        is_chosen = (
            self.reference and self.reference_source == "typed" and self._descends(self.reference, old)
        )
        if not candidates or (is_chosen and not new):
            return
        successor = max(candidates, key=lambda scoring: int((scoring.stages == old.stages).sum()))
        text = f"The file of {old.head.name} is gone, and {successor.head.name} takes its place."
        self.changes.append(Notice(Code.FACT_CHANGED, text))
        self._supersede(old, successor)

    def _root(self, scoring: Scoring) -> Scoring:
        return root_scoring(scoring, list(self.by_id.values()))

    def _descends(self, scoring: Scoring, root: Scoring) -> bool:
        return self._root(scoring).head.id == root.head.id

    def _supersede(self, old: Scoring, new: Scoring) -> None:
        """Mark `old` and its shifted copies as replaced, and move the reference to `new` if that is safe.

        A shift that the user accepted carries over only if the new version is as misaligned as the old.
        """
        reference = self.reference
        for scoring in list(self.by_id.values()):
            if scoring.head.kind == "imported" and self._descends(scoring, old):
                self._put(scoring.with_head(replaced=now()))
        if not reference or not self._descends(reference, old):
            return
        total_shift = 0
        unshifted = reference
        while unshifted.head.shift and unshifted.head.based_on in self.by_id:
            total_shift += unshifted.head.shift
            unshifted = self.by_id[unshifted.head.based_on]
        if unshifted.head.id != old.head.id:  # The reference holds someone's corrections.
            text = (
                f"The reference stays {reference.head.name}, which was made from the earlier version. "
                f"To learn from {new.head.name} instead, choose it on the Cohort page."
            )
            self.changes.append(Notice(Code.FACT_CONFLICT, text))
            return
        self.reference_id = new.head.id
        agreement_with_old = np.mean(new.stages == old.stages)
        agreement_with_shifted = np.mean(new.stages == reference.stages)
        if total_shift and agreement_with_old > max(agreement_with_shifted, _STILL_SHIFTED_AGREEMENT):
            copy = shifted_copy(new, total_shift, self._recording.grid.seconds, self._workspace.actor.name)
            self._put(copy)
            self.reference_id = copy.head.id

    def set_origin(self, scoring_id: str, origin: Origin) -> None:
        """Set the origin of a scoring's labels and its descendants'. Corrected epochs stay a person's."""
        scoring = self.by_id[scoring_id]
        for other in list(self.by_id.values()):
            if other.head.based_on == scoring_id:
                self.set_origin(other.head.id, origin)
        origins = np.where(scoring.is_artefact, Origin.REVIEWED, origin).astype(np.int8)
        if scoring.head.kind == "corrected":
            self.origins_given[scoring_id] = origin
            if origin == Origin.MODEL:
                corrections = self._workspace.store.scorings.corrections(scoring_id)
                corrected = [correction.epoch for correction in corrections]
                origins[np.isin(np.arange(len(origins)), corrected)] = Origin.REVIEWED
        self._put(Scoring(scoring.head, scoring.stages, origins))

    def settle_reference(self) -> None:
        """Choose a reference if there is no usable one.

        Unless the user has chosen, a scoring that is wholly a person's is preferred to a reviewed one.
        """
        candidates = [scoring for scoring in self._current_from_files() if scoring.has_truth]
        best = min(candidates, key=lambda scoring: scoring.has_model_labels, default=None)
        if reference := self.reference:
            is_guess = self.reference_source != "typed"
            is_unusable = not reference.has_truth and (is_guess or best)
            has_better = is_guess and reference.has_model_labels and best and not best.has_model_labels
            if not is_unusable and not has_better:
                return
        self.reference_id = best.head.id if best else None
        self.reference_source = "guessed"


def _free_name(incoming: IncomingScoring, taken: set[str]) -> str:
    """Return the scoring's name. If it is taken, add where the scoring comes from, and then a number."""
    if incoming.name not in taken:
        return incoming.name
    if incoming.has_model_labels:
        qualifier = "by a model"
    elif incoming.is_upload:
        qualifier = "uploaded"
    else:
        qualifier = f"from {incoming.path.parent.name}"
    qualified = incoming.name + _QUALIFIER_SEPARATOR + qualifier
    name = qualified
    number = 1
    while name in taken:
        number += 1
        name = f"{qualified} ({number})"
    return name
