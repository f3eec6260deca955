"""Train named models, load them, and exchange them with other labs."""

from pathlib import Path
from typing import Any

from engine.classifiers import CLASSIFIERS
from engine.cohort.freshness import changes_since, find_current_run
from engine.cohort.inputs import resolve_inputs
from engine.cohort.provenance import current_provenance, table_provenance
from engine.cohort.set_aside import keep_aside
from engine.domain.recipe import CohortFilter, Protocol, Recipe
from engine.evaluation.folds import MAX_PEOPLE_FOR_LOSO, TEN_FOLDS
from engine.evaluation.runs import evaluate, load_dataset, method_of, open_run
from engine.scoring.model_file import pack, unpack
from engine.staging.channel_fit import fit_channel_sets
from engine.staging.dataset import Dataset
from engine.staging.fit_methods import is_plain_lda
from engine.staging.model import SIGNAL_HASH_LENGTH, Model
from engine.staging.presets import load_recipe
from engine.store.results import ModelCard, SavedModel, ValidationScores
from engine.store.workspace import Workspace
from engine.support.parallel import Progress, no_progress, sub_progress


def _validation(workspace: Workspace, recipe: Recipe, progress: Progress) -> ValidationScores:
    """Return the scores of a saved run of this recipe that is still current, or else of a new one."""
    if saved := find_current_run(workspace, recipe):
        summary = open_run(workspace, saved.id).summary()
    else:
        summary = evaluate(workspace, recipe, progress=progress).summary()
    return ValidationScores(
        kappa=summary["kappa"],
        accuracy=summary["accuracy"],
        macro_f1=summary["macro_f1"],
        kappa_interval=summary["intervals"].get("kappa"),
        f1={stage["stage"]: stage["f1"] for stage in summary["per_stage"]},
    )


def make_card(dataset: Dataset, recipe: Recipe, name: str) -> ModelCard:
    """Return a model's card without validation scores. Its recipe loses the cohort, which names people."""
    recordings = [night_features.recording for night_features in dataset.table.nights]
    hashes = [(recording.content_hash or "")[:SIGNAL_HASH_LENGTH] for recording in recordings]
    return ModelCard(
        **dict(method_of(dataset, recipe.changed(cohort=CohortFilter()))),
        name=name,
        n_nights=len(recordings),
        n_epochs=int((dataset.y >= 0).sum()),
        synthetic=recordings[0].synthetic,
        signals=tuple(sorted(hashes)),
        holds_epochs=CLASSIFIERS[recipe.classifier.name].keeps_epochs,
        loso=None,
    )


def with_validation(workspace: Workspace, recipe: Recipe) -> Recipe:
    """Return the recipe that a model is trained and validated by, which leaves out the people set aside.

    Its protocol is to leave one subject out, or ten folds if that is too slow.
    """
    recipe = keep_aside(workspace, recipe.changed(protocol=Protocol()))
    if is_plain_lda(recipe) or len(resolve_inputs(workspace, recipe).people) <= MAX_PEOPLE_FOR_LOSO:
        return recipe
    return recipe.changed(protocol=TEN_FOLDS)


def train(
    workspace: Workspace, recipe: str | Path | Recipe, name: str, *, progress: Progress = no_progress
) -> dict[str, Any]:
    """Fit a recipe on its whole cohort, save it as a named model, and return the model's card."""
    workspace.actor.require("analyst")
    workspace.store.saved.check_name_is_free(SavedModel, name)
    recipe = with_validation(workspace, load_recipe(recipe))
    before = current_provenance(workspace, recipe)
    dataset = load_dataset(workspace, recipe, sub_progress(progress, 0, 0.1))
    card = make_card(dataset, recipe, name)
    if len(dataset.groups) > 1:
        loso = _validation(workspace, recipe, sub_progress(progress, 0.1, 0.8))
        card = card.model_copy(update={"loso": loso})
    progress(0.8, "Training on everyone")
    head = SavedModel.model_validate(dict(card) | {"recipe": recipe, "author": workspace.actor.name})
    content = pack(Model(card, fit_channel_sets(dataset, recipe)))
    workspace.store.saved.add(head, table_provenance(before, dataset.table), content=content)
    return card.model_dump(mode="json")


def load_model(workspace: Workspace, name_or_file: str | Path) -> tuple[SavedModel | None, Model]:
    """Load a saved model by its name or id, or else a model file. Only a saved one has a record."""
    saved = workspace.store.saved
    is_saved = any(str(name_or_file) in (head.id, head.name) for head in saved.of_kind(SavedModel))
    if not is_saved and Path(name_or_file).is_file():
        return None, unpack(Path(name_or_file), name_or_file)
    head = saved.find(SavedModel, str(name_or_file))
    return head, unpack(saved.model_file(head), head.name)


def exported_model(workspace: Workspace, head: SavedModel) -> bytes:
    """Return a saved model's file. If its card is out of date, the file tells the other lab so."""
    content = workspace.store.saved.model_file(head)
    changes = tuple(changes_since(workspace, head))
    if changes == head.out_of_date:
        return content
    model = unpack(content, head.name)
    return pack(Model(model.card.model_copy(update={"out_of_date": changes}), model.fits))


def import_model(
    workspace: Workspace, content: bytes | Path, source: str, name: str | None = None
) -> SavedModel:
    """Check a model file or its bytes and save it in the workspace. `source` is its name in errors."""
    workspace.actor.require("analyst")
    card = unpack(content, source).card
    head = SavedModel.model_validate(dict(card) | {"name": name or card.name, "author": workspace.actor.name})
    if isinstance(content, Path):
        content = content.read_bytes()
    workspace.store.saved.add(head, content=content)
    return head
