"""Define saved choices, selections, runs, studies and models, as the store holds them."""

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
    """Hold the fields that every saved result has."""

    kind: ClassVar[SavedKind]
    id: str = Field(default_factory=new_id)
    name: str
    author: str
    created: str = Field(default_factory=now)
    synthetic: bool = False
    recipe: Recipe
    fingerprint: str | None = None
    """This is its `Provenance.fingerprint`.

    A choice or another lab's model has none, as it rests on no data here.
    """
    grouped_by: tuple[str, ...] = ()
    """These are the attributes by which it groups people."""
    deleted_people: int = 0
    deleted_nights: int = 0
    earlier_tests: int = 0
    """For a final test, this is the number of earlier ones in which any of its people took part."""
    earlier_uses: int = 0
    """For a final test, this is the number of other results that had used any of its people by then."""


class SavedAnalysis(SavedResult):
    """A saved analysis is a result that was computed from nights, and so can go out of date."""

    families: Annotated[dict[str, int], BeforeValidator(lambda stored: stored or {})] = Field(
        default_factory=dict
    )
    """It holds each family's version. Early studies did not record them."""
    versions: dict[str, str]
    """These are the versions of our other methods, and of each library."""

    def with_provenance(self, provenance: Provenance) -> Self:
        libraries = {name: version for name, version in self.versions.items() if name not in METHOD_LABELS}
        fields = {
            "fingerprint": provenance.fingerprint,
            "families": dict(provenance.methods.families),
            "versions": provenance.methods.labelled() | libraries,
        }
        return self.model_copy(update=fields)


class MethodDetails(Record):
    """Hold what a methods paragraph reports."""

    recipe: Recipe
    n_subjects: int
    epoch_seconds: float
    channels: tuple[str, ...]
    families: dict[str, int]
    """It holds each family's version."""
    versions: dict[str, str]
    """These are the versions of our other methods, and of each library."""


class SavedChoice(SavedResult):
    """Hold a recipe that a user saved under a name."""

    kind = "choice"


class SavedRun(SavedAnalysis, MethodDetails):
    """Hold a cross-validation of a recipe. Its predictions are read separately."""

    kind = "run"
    notes: tuple[Notice, ...]
    kappa: float | None
    seconds: float = 0
    n_features: float | None = None
    """This is the mean number of base features in use over the folds. Store format 1 did not keep it."""
    rules: tuple[str, ...] = ()
    n_tested: int | None = None
    """This many of its `n_subjects` were tested. A run of store format 2 that lost people cannot say."""


class SelectionStep(Record):
    """Hold one feature of a selection, in the order in which they were chosen."""

    feature: str
    channel: str
    family: str
    share_of_folds: float | None
    error: float | None
    """This is the error with the features up to this one, on the people that they were selected on."""
    kappa: float | None = None
    """This is kappa with as many features, on held-out people."""
    key: str | None = None
    """This is its base feature, as recipes name it."""


class HeldOutScores(Record):
    """Hold kappa on held-out people with each fold's own selection, and with all features."""

    kappa: float | None
    kappa_of_all: float | None
    gain_interval: tuple[float | None, float | None]
    mean_count: float


class SavedSelection(SavedAnalysis, MethodDetails):
    """Hold what a selector chose from the whole cohort, and how stable that is across folds."""

    kind = "selection"
    notes: tuple[Notice, ...]
    n_columns: int
    steps: tuple[SelectionStep, ...]
    vikor: int
    stability: float | None
    folds: int
    chosen: int | None = None
    """This many of the steps were kept. None means all."""
    expected: HeldOutScores | None = None


class SavedStudy(SavedAnalysis):
    """Hold a study's answer. Its name is its question, and its table and chart are read separately."""

    kind = "study"
    notes: tuple[Notice, ...]
    study: str
    answer: str


class ValidationScores(Record):
    """Hold how a model's recipe did in cross-validation, on people that it had not seen."""

    kappa: float | None
    accuracy: float | None
    macro_f1: float | None
    kappa_interval: tuple[float | None, float | None] | None
    f1: dict[str, float | None]


class ModelCard(MethodDetails):
    """Hold the description in a model's file. It gives the cohort as counts and hashes, and names nobody."""

    name: str
    n_nights: int
    n_epochs: int
    synthetic: bool = False
    signals: tuple[str, ...]
    """It holds the start of each training night's content hash."""
    holds_epochs: bool
    """This says whether the fitted classifier contains training epochs' features."""
    loso: ValidationScores | None
    out_of_date: tuple[str, ...] = ()
    """This says what had changed in its own lab's data by the time it was exported."""


class SavedModel(SavedAnalysis, ModelCard):
    kind = "model"


@dataclass(frozen=True)
class NightPrediction:
    """Hold a run's predictions for one night.

    `epochs` and `scored` are (tested epochs,), and `probabilities` is (tested epochs, classes).
    """

    recording: str
    person: str
    epochs: Array
    scored: Array
    """These are class numbers of the run's task, with -1 where the epoch is outside the metrics."""
    probabilities: Array

    @property
    def predicted(self) -> Array:
        return self.probabilities.argmax(axis=1)
