"""Saved choices, selections, runs, studies and models, as the store holds them."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field

from engine.domain.notices import Notice
from engine.domain.provenance import METHOD_LABELS, Provenance
from engine.domain.recipe import Recipe
from engine.store.records import Record, new_id, now
from engine.support.arrays import Array

SavedKind = Literal["choice", "selection", "run", "study", "model"]


class SavedResult(Record):
    kind: ClassVar[SavedKind]
    id: str = Field(default_factory=new_id)
    name: str
    author: str
    created: str = Field(default_factory=now)
    synthetic: bool = False
    recipe: Recipe
    fingerprint: str | None = None
    """None where no data of this workspace is behind it: a choice, or another lab's model."""
    grouped_by: tuple[str, ...] = ()
    deleted_people: int = 0
    deleted_nights: int = 0


class SavedAnalysis(SavedResult):
    """A result that was computed from nights, and so can go out of date."""

    families: Annotated[dict[str, int], BeforeValidator(lambda stored: stored or {})] = Field(
        default_factory=dict
    )
    """Each family's version. Early studies did not record them."""
    versions: dict[str, str]
    """The versions of our other methods, and of each library."""

    def with_provenance(self, provenance: Provenance) -> Self:
        libraries = {name: version for name, version in self.versions.items() if name not in METHOD_LABELS}
        fields = {
            "fingerprint": provenance.fingerprint,
            "families": dict(provenance.methods.families),
            "versions": provenance.methods.labelled() | libraries,
        }
        return self.model_copy(update=fields)


class MethodDetails(Record):
    """What a methods paragraph tells."""

    recipe: Recipe
    n_subjects: int
    epoch_seconds: float
    channels: tuple[str, ...]
    families: dict[str, int]
    """Each family's version."""
    versions: dict[str, str]
    """Each library's version."""


class SavedChoice(SavedResult):
    kind = "choice"


class SavedRun(SavedAnalysis, MethodDetails):
    kind = "run"
    notes: tuple[Notice, ...]
    kappa: float | None
    seconds: float = 0
    n_features: float | None = None
    """The base features in use, as a mean over folds; store format 1 did not keep it."""
    rules: tuple[str, ...] = ()


class SelectionStep(Record):
    feature: str
    channel: str
    family: str
    share_of_folds: float | None
    error: float | None
    """With the features up to this one, among the people that chose them."""
    kappa: float | None = None
    """With as many features, on people who had no part in choosing them."""
    key: str | None = None
    """Its base feature, as recipes name it."""


class HeldOutScores(Record):
    """Kappa on held-out people with each fold's own choice, and with all that was on offer."""

    kappa: float | None
    kappa_of_all: float | None
    gain_interval: tuple[float | None, float | None]
    mean_count: float


class SavedSelection(SavedAnalysis, MethodDetails):
    kind = "selection"
    notes: tuple[Notice, ...]
    n_columns: int
    steps: tuple[SelectionStep, ...]
    vikor: int
    stability: float | None
    folds: int
    chosen: int | None = None
    """How many of the steps; None for all."""
    expected: HeldOutScores | None = None


class SavedStudy(SavedAnalysis):
    """Its name is its question."""

    kind = "study"
    notes: tuple[Notice, ...]
    study: str
    answer: str


class ValidationScores(Record):
    """How a model's recipe did on people it had not seen."""

    kappa: float | None
    accuracy: float | None
    macro_f1: float | None
    kappa_interval: tuple[float | None, float | None] | None
    f1: dict[str, float | None]


class ModelCard(MethodDetails):
    """Describes a model's cohort by counts and by hashes of its signals, and names nobody."""

    name: str
    n_nights: int
    n_epochs: int
    synthetic: bool = False
    signals: tuple[str, ...]
    holds_epochs: bool
    loso: ValidationScores | None
    out_of_date: tuple[str, ...] = ()
    """What had changed in its own lab's data by the time it was exported."""


class SavedModel(SavedAnalysis, ModelCard):
    kind = "model"


@dataclass(frozen=True)
class NightPrediction:
    """`epochs` and `scored` are (tested epochs,), and `probabilities` (tested epochs, classes)."""

    recording: str
    person: str
    epochs: Array
    scored: Array
    """Class numbers of the run's task; -1 where the epoch is outside the metrics."""
    probabilities: Array

    @property
    def predicted(self) -> Array:
        return self.probabilities.argmax(axis=1)
