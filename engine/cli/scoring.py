"""Commands that train models, score nights and report on them."""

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
    from engine.scoring import training

    chosen = cli.read_recipe(recipe).changed(cohort={"source": cohort} if cohort else {})
    with cli.showing_progress(scheduler) as progress:
        card = training.train(cli.open_to_change(context), chosen, name, progress=progress)
    if card["synthetic"]:
        cli.warn(["It learned from synthetic nights, and is of no use for real ones."])
    kappa = ""
    if card["loso"] and card["loso"]["kappa"] is not None:
        kappa = f"; kappa on unseen people {card['loso']['kappa']:.3f}"
    cli.print_result(
        card, as_json, f"{name}: {card['n_subjects']} people, {', '.join(card['channels'])}{kappa}."
    )


def _score_one(workspace: "Workspace", file: Path, out: Path, writing: dict, options: dict) -> dict[str, Any]:
    from engine.reports.sleep_report import notes_on_scoring, ranges_of_scoring, report_of_scoring
    from engine.scoring.output import write_scored
    from engine.scoring.scorer import score_file

    night = score_file(workspace, file, **options)
    write_scored(workspace, night, out, **writing)
    return {
        "file": str(file),
        "out": str(out),
        "n_epochs": night.recording.grid.count,
        "epoch_seconds": night.recording.grid.seconds,
        "warnings": night.warnings + notes_on_scoring(night.scoring, night.recording),
        "report": report_of_scoring(night.scoring, night.recording),
        "ranges": ranges_of_scoring(night.scoring, night.recording),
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
    format: Annotated[str | None, typer.Option(help="In a folder: csv, or edf for EDF+ annotations.")] = None,
    epoch_seconds: Annotated[float | None, typer.Option(help="Default: the model's.")] = None,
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
    """Score nights with a model, or without one with the starter."""
    from engine.scoring.batch import plan_batch
    from engine.scoring.scorer import load_stager

    batch, workspace = plan_batch(files, out, format), cli.open_to_change(context)
    if known and not batch.is_single:
        raise InputError(known, "a hypnogram belongs to one night", "Give that one recording with --known.")
    stager = load_stager(workspace, model)
    if out and not out.suffix:
        out.mkdir(parents=True, exist_ok=True)
    writing = {"force": force, "dated": not no_date}
    options: dict[str, Any] = {
        "model": stager,
        "epoch_seconds": epoch_seconds,
        "unit": unit,
        "channels": channels,
    }
    options |= {"known": known, "stage_codes": stage_codes, "columns": columns}
    nights, errors = [], list(batch.problems)
    for file, target in batch.targets.items():
        try:
            nights.append(_score_one(workspace, file, target, writing, options))
        except (InputError, OSError) as error:
            if batch.is_single or isinstance(error, MissingLibraryError):
                raise
            errors.append(error_message(error))
            continue
        cli.warn(text if batch.is_single else f"{file.name}: {text}" for text in nights[-1]["warnings"])
    cli.warn(errors, "Error")
    lines = [f"{n['n_epochs']} epochs of {n['epoch_seconds']:g} s written to {n['out']}." for n in nights]
    result = nights[0] if batch.is_single else {"nights": nights, "errors": errors}
    cli.print_result(result, as_json, "\n".join(lines))
    if errors:
        raise typer.Exit(1)


def report(
    context: typer.Context,
    hypnogram: Path,
    stage_codes: cli.StageCodes = None,
    epoch_seconds: cli.OwnEpochSeconds = None,
    columns: cli.Columns = None,
    as_json: cli.AsJson = False,
) -> None:
    """Print a hypnogram's sleep measures."""
    from engine.recordings.hypnograms import read_hypnograms
    from engine.reports.hypnogram_report import (
        notes_on_hypnogram,
        report_of_hypnogram,
        transitions_of_hypnogram,
    )
    from engine.reports.measure_rows import measure_rows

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
    tables = (measure_rows(measures), transitions_of_hypnogram(scored))
    cli.print_result(measures, as_json, "\n\n".join(map(cli.as_table, tables)))


def list_models(context: typer.Context) -> None:
    """List the models, and what has changed in the data behind each."""
    from engine.cohort.freshness import changes_since, out_of_date_note
    from engine.store.results import SavedModel

    workspace, rows = cli.open_workspace(context), []
    for head in workspace.store.saved.of_kind(SavedModel):
        changes = changes_since(workspace, head)
        data = "current" if head.fingerprint else "another lab's"
        if changes:
            data = out_of_date_note(changes)
        rows.append(
            {
                "model": head.name,
                "made": head.created[:10],
                "channels": ", ".join(head.channels),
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
    head = workspace.store.saved.find(SavedModel, name)
    write_atomically(file, exported_model(workspace, head))
    workspace.store.database.log_export(f"model {head.name}")
    if changes := changes_since(workspace, head):
        cli.warn([out_of_date_note(changes)])
    if head.holds_epochs:
        cli.warn(["This kind of model holds the feature values of some training epochs."])


def import_model(context: typer.Context, file: Path, name: str | None = None) -> None:
    """Keep another lab's model file as a named model."""
    from engine.scoring import training

    head = training.import_model(cli.open_to_change(context), file, str(file), name)
    print(f"{head.name} is imported.")
