"""Define the commands that train models, score nights and report on them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.cli import common as cli
from engine.support.errors import InputError, MissingLibraryError, error_message

if TYPE_CHECKING:
    from engine.store.workspace import Workspace


def train(
    context: typer.Context,
    name: Annotated[str, typer.Option(help="A name that no model has yet.")],
    recipe: cli.RecipeOption = "best",
    cohort: cli.Cohort = None,
    scheduler: cli.Scheduler = None,
    as_json: cli.AsJson = False,
) -> None:
    """Fit a recipe on the whole cohort, and keep it as a named model."""
    from engine.cohort.set_aside import left_out_notes
    from engine.scoring import training
    from engine.store.results import SavedModel

    chosen = cli.read_recipe(recipe).changed(**cli.recipe_overrides(cohort))
    workspace = cli.open_writable(context)
    with cli.showing_progress(scheduler) as progress:
        card = training.train(workspace, chosen, name, progress=progress)
    cli.warn(left_out_notes(workspace, workspace.store.saved.find(SavedModel, name).recipe), "Note")
    if card["synthetic"]:
        cli.warn(["The model was trained on synthetic nights, and is of no use for real ones."])
    kappa = ""
    if card["loso"] and card["loso"]["kappa"] is not None:
        kappa = f"; kappa on unseen people {card['loso']['kappa']:.3f}"
    cli.print_result(
        card, as_json, f"{name}: {card['n_subjects']} people, {', '.join(card['channels'])}{kappa}."
    )


def _score_and_write(
    workspace: "Workspace", file: Path, out: Path, options: dict[str, Any], *, force: bool, dated: bool
) -> dict[str, Any]:
    """Score one recording with the `options` of `score_file`, and return what --json prints for it."""
    from engine.reports.sleep_report import notes_on_scoring, ranges_of_scoring, report_of_scoring
    from engine.scoring.output import write_scored
    from engine.scoring.scorer import score_file
    from engine.store.records import coverage_of

    scored_night = score_file(workspace, file, **options)
    write_scored(workspace, scored_night, out, force=force, dated=dated)
    scoring = scored_night.scoring
    recording = scored_night.recording
    is_partial = coverage_of(recording, scoring).is_partial
    return {
        "file": str(file),
        "out": str(out),
        "n_epochs": recording.grid.count,
        "epoch_seconds": recording.grid.seconds,
        "warnings": scored_night.warnings + notes_on_scoring(scoring, recording),
        "report": report_of_scoring(scoring, recording) | {"partly_scored": is_partial},
        "ranges": ranges_of_scoring(scoring, recording),
    }


def score(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")],
    model: Annotated[
        str | None, typer.Option(help="A model's name, or a model file. Default: the pretrained starter.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(help="A .csv or .edf file for one night, or a folder. Default: this folder."),
    ] = None,
    format: Annotated[
        str | None,
        typer.Option(help="The format of the files in a folder: csv, or edf for EDF+ annotations."),
    ] = None,
    epoch_seconds: Annotated[
        float | None, typer.Option(help="The epoch length. Default: the model's.")
    ] = None,
    unit: cli.Unit = None,
    channels: cli.Channels = None,
    known: Annotated[
        Path | None,
        typer.Option(metavar="HYPNOGRAM", help="Keep its scored epochs, and let the rest learn from them."),
    ] = None,
    stage_codes: cli.StageCodes = None,
    columns: cli.Columns = None,
    no_date: Annotated[
        bool, typer.Option("--no-date", help="Leave the recording's date out of EDF+.")
    ] = False,
    force: Annotated[
        bool, typer.Option("--force", help="Replace an output even if a model did not write it.")
    ] = False,
    as_json: cli.AsJson = False,
) -> None:
    """Score nights with a trained model, or by default with the pretrained starter."""
    from engine.scoring.batch import plan_batch
    from engine.scoring.scorer import load_stager

    batch = plan_batch(files, out, format)
    workspace = cli.open_writable(context, creates=True)
    cli.warn(batch.warnings)
    if known and not batch.is_single:
        raise InputError(known, "a hypnogram belongs to one night", "Give that one recording with --known.")
    stager = load_stager(workspace, model)
    if out and not out.suffix:
        out.mkdir(parents=True, exist_ok=True)
    options: dict[str, Any] = {
        "model": stager,
        "epoch_seconds": epoch_seconds,
        "unit": unit,
        "channels": channels,
        "known": known,
        "stage_codes": stage_codes,
        "columns": columns,
    }
    results = []
    lines = []
    errors = list(batch.problems)
    for file, target in batch.targets.items():
        try:
            result = _score_and_write(workspace, file, target, options, force=force, dated=not no_date)
        except (InputError, OSError) as error:
            if batch.is_single or isinstance(error, MissingLibraryError):
                raise
            errors.append(error_message(error))
            continue
        results.append(result)
        lines.append(f"{result['n_epochs']} epochs of {result['epoch_seconds']:g} s written to {target}.")
        prefix = "" if batch.is_single else f"{file.name}: "
        cli.warn(f"{prefix}{warning}" for warning in result["warnings"])
    cli.warn(errors, "Error")
    summary = results[0] if batch.is_single else {"nights": results, "errors": errors}
    cli.print_result(summary, as_json, "\n".join(lines))
    if errors:
        raise typer.Exit(1)


def report(
    context: typer.Context,
    hypnogram: Path,
    stage_codes: cli.StageCodes = None,
    epoch_seconds: cli.FileEpochSeconds = None,
    columns: cli.Columns = None,
    as_json: cli.AsJson = False,
) -> None:
    """Print a hypnogram's sleep measures."""
    from engine.recordings.hypnograms import read_hypnograms
    from engine.reports.hypnogram_report import (
        coverage_of_hypnogram,
        notes_on_hypnogram,
        report_of_hypnogram,
        rows_of_hypnogram,
        transitions_of_hypnogram,
    )

    scored = read_hypnograms(
        hypnogram,
        stage_codes=stage_codes,
        epoch_seconds=epoch_seconds,
        columns=columns,
        saved_layouts=cli.saved_layouts(context),
    )[0]
    cli.warn(scored.warnings)
    cli.warn(notes_on_hypnogram(scored), "Note")
    measures = report_of_hypnogram(scored)
    tables = [cli.as_table(rows_of_hypnogram(scored)), cli.as_table(transitions_of_hypnogram(scored))]
    summary = measures | {"partly_scored": coverage_of_hypnogram(scored).is_partial}
    cli.print_result(summary, as_json, "\n\n".join(tables))


def list_models(context: typer.Context) -> None:
    """List the models, and what has changed in the data behind each."""
    from engine.cohort.freshness import changes_since, out_of_date_note
    from engine.store.results import SavedModel

    if not cli.has_workspace(context):
        cli.warn_of_no_workspace(context)
        return
    workspace = cli.open_workspace(context)
    rows = []
    for saved_model in workspace.store.saved.of_kind(SavedModel):
        data = "current" if saved_model.fingerprint else "another lab's"
        if changes := changes_since(workspace, saved_model):
            data = out_of_date_note(changes)
        rows.append(
            {
                "model": saved_model.name,
                "made": saved_model.created[:10],
                "channels": ", ".join(saved_model.channels),
                "data": data,
            }
        )
    print(cli.as_table(rows))


def export_model(context: typer.Context, name: str, file: Path) -> None:
    """Write a model to a file for another lab."""
    from engine.cohort.freshness import changes_since, out_of_date_note
    from engine.scoring.training import exported_model
    from engine.store.results import SavedModel
    from engine.support.files import write_atomically

    workspace = cli.open_workspace(context)
    saved_model = workspace.store.saved.find(SavedModel, name)
    write_atomically(file, exported_model(workspace, saved_model))
    workspace.store.database.log_export(f"model {saved_model.name}")
    if changes := changes_since(workspace, saved_model):
        cli.warn([out_of_date_note(changes)])
    if saved_model.holds_epochs:
        cli.warn(["This kind of model holds the feature values of some training epochs."])


def import_model(context: typer.Context, file: Path, name: str | None = None) -> None:
    """Keep another lab's model file as a named model."""
    from engine.scoring import training

    saved_model = training.import_model(cli.open_writable(context, creates=True), file, str(file), name)
    print(f"{saved_model.name} is imported.")
