"""Define the commands that inspect, import, export and delete recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engine.cli import common as cli

if TYPE_CHECKING:
    from engine.importing.importer import ImportResult
    from engine.store.workspace import Workspace


def _left_out_line(labels: list[str]) -> str:
    return f"These signals were left out: {', '.join(labels)}. Use --channels to say what they are."


def _report_import(workspace: "Workspace", result: "ImportResult", as_json: bool) -> None:
    from dataclasses import asdict

    from engine.cohort.overview import count_cohort

    recordings = workspace.store.cohort.recordings()
    counts = count_cohort(workspace, [recordings[name] for name in result.imported + result.unchanged])
    cli.warn(result.changes, "Note")
    cli.warn(warning for warning in result.warnings if warning not in result.changes)
    cli.warn(result.errors, "Error")
    text = (
        f"{counts['n_subjects']} people, {counts['n_recordings']} nights, "
        f"{counts['n_epochs']:,} scored epochs "
        f"({len(result.imported)} imported, {len(result.unchanged)} unchanged, {len(result.errors)} failed; "
        f"{result.computed} feature blocks computed)."
    )
    if result.left_out:
        text += f"\n{_left_out_line(result.left_out)}"
    cli.print_result(counts | asdict(result), as_json, text)
    if result.errors:
        raise typer.Exit(1)


def demo(
    context: typer.Context,
    people: Annotated[int, typer.Option(help="The number of synthetic people.")] = 8,
    hours: Annotated[float, typer.Option(help="The length of each night.")] = 7,
    remove: Annotated[bool, typer.Option("--remove", help="Remove it instead.")] = False,
    as_json: cli.AsJson = False,
) -> None:
    """Add the synthetic cohort."""
    from engine.importing.builtin_cohorts import add_demo, remove_demo

    workspace = cli.open_writable(context, creates=True)
    if remove:
        remove_demo(workspace)
        cli.print_result({"removed": True}, as_json, "The demo was removed.")
        return
    with cli.showing_progress() as progress:
        result = add_demo(workspace, people=people, hours=hours, progress=progress)
    _report_import(workspace, result, as_json)


def import_(
    context: typer.Context,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...")],
    epoch_seconds: Annotated[
        float | None, typer.Option(help="The epoch length. Default: 30, or that of the stored night.")
    ] = None,
    stage_codes: cli.StageCodes = None,
    subjects: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A subject table, CSV or Excel.")
    ] = None,
    trim_wake: Annotated[
        bool | None, typer.Option(help="Keep 30 min of wake around sleep. Default: in day-long recordings.")
    ] = None,
    unit: cli.Unit = None,
    cohort: Annotated[
        str | None, typer.Option(help="A name for these people, to train or test on them separately.")
    ] = None,
    attributes: Annotated[
        str, typer.Option(metavar="A,B", help="Also keep these columns of the subject table.")
    ] = "",
    without_signals: Annotated[
        bool, typer.Option("--without-signals", help="Import hypnograms that have no recording as nights.")
    ] = False,
    columns: cli.Columns = None,
    channels: cli.Channels = None,
    people_by: Annotated[
        str | None, typer.Option(help="How to group nights into people: by name, folder, prefix or night.")
    ] = None,
    as_json: cli.AsJson = False,
) -> None:
    """Import recordings, hypnograms and subject tables from files or folders."""
    from engine.importing.importer import import_recordings

    workspace = cli.open_writable(context, creates=True)
    with cli.showing_progress() as progress:
        result = import_recordings(
            workspace,
            paths,
            epoch_seconds=epoch_seconds,
            stage_codes=stage_codes,
            subjects=subjects,
            trim_wake=trim_wake,
            unit=unit,
            cohort=cohort,
            attributes=attributes,
            without_signals=without_signals,
            columns=columns,
            channels=channels,
            people_by=people_by,
            progress=progress,
        )
    _report_import(workspace, result, as_json)


def inspect(
    context: typer.Context,
    file: Path,
    stage_codes: cli.StageCodes = None,
    epoch_seconds: cli.FileEpochSeconds = None,
    unit: cli.Unit = None,
    columns: cli.Columns = None,
    channels: cli.Channels = None,
    as_json: cli.AsJson = False,
) -> None:
    """Show how a recording, hypnogram or subject table is read, without storing anything."""
    from engine.importing.inspection import inspect_file

    description = inspect_file(
        file,
        stage_codes,
        epoch_seconds,
        unit,
        columns=columns,
        channels=channels,
        saved_layouts=cli.saved_layouts(context),
    )
    cli.warn(description["warnings"])
    parts = [cli.as_table(description[key]) for key in ("channels", "subjects") if key in description]
    if description.get("left_out"):
        parts.append(_left_out_line(description["left_out"]))
    if description.get("columns"):
        parts.append(f"Read as --columns {description['columns']}")
    if "stages" in description:
        counts = cli.as_table([description["counts"]])
        parts.append(f"{len(description['stages'])} epochs of {description['epoch_seconds']:g} s\n{counts}")
    cli.print_result(description, as_json, "\n\n".join(parts))


def extract(
    context: typer.Context,
    families: Annotated[
        str, typer.Option(metavar="A,B", help="Feature families, or the groups core and all.")
    ] = "core",
    scheduler: cli.Scheduler = None,
    as_json: cli.AsJson = False,
) -> None:
    """Compute features that the store lacks."""
    from engine.cohort import extraction
    from engine.cohort.inputs import no_signals_note

    workspace = cli.open_writable(context)
    with cli.showing_progress(scheduler) as progress:
        names = [name.strip() for name in families.split(",")]
        computed = extraction.extract(workspace, names, progress=progress)
    recordings = workspace.store.cohort.recordings().values()
    without_signals = [recording.id for recording in recordings if not recording.has_signals]
    notes = []
    if without_signals:
        notes.append(no_signals_note(without_signals))
    cli.warn(notes, "Note")
    cli.print_result({"computed": computed, "notes": notes}, as_json, f"{computed} feature blocks computed.")


def export(
    context: typer.Context,
    folder: Path,
    format: Annotated[str, typer.Option(help="The file format: parquet or csv.")] = "parquet",
    cohort: cli.Cohort = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files even if no export wrote them.")
    ] = False,
    as_json: cli.AsJson = False,
) -> None:
    """Write people, nights, measures, epochs and features as tables."""
    from engine.cohort import export as exporting

    with cli.showing_progress() as progress:
        result = exporting.export(
            cli.open_workspace(context), folder, format=format, cohort=cohort, force=force, progress=progress
        )
    cli.warn(result["notes"], "Note")
    listing = [
        {"file": file, "rows": rows}
        for file, rows in zip(result["files"], result["rows"].values(), strict=True)
    ]
    cli.print_result(result, as_json, cli.as_table(listing))


def _exit_if_unfinished(warnings: Sequence[str]) -> None:
    cli.warn(warnings)
    if warnings:
        cli.warn(["The deletion is not finished. Put this right, then run `somnoscope purge`."], "Error")
        raise typer.Exit(1)


def delete(context: typer.Context, person: str) -> None:
    """Delete a person, with their features, uploads, scorings and predictions."""
    from engine.jobs.deletion import delete_nights, finish_deletions

    workspace = cli.open_writable(context)
    store = workspace.store
    is_unpurged = any(night.person == person for night in store.deletions.unpurged())
    if is_unpurged and person not in store.cohort.people():
        _exit_if_unfinished(finish_deletions(workspace))
    else:
        _exit_if_unfinished(delete_nights(workspace, store.cohort.nights_of(person)))
    print(f"{person} is deleted.")


def purge(context: typer.Context) -> None:
    """Finish deletions, delete the features that no saved result needs, and shrink the store's file."""
    from engine.jobs.deletion import finish_deletions, free_unused_features

    workspace = cli.open_writable(context)
    path = workspace.store.database.path
    megabytes_before = path.stat().st_size / 2**20
    n_freed = free_unused_features(workspace)
    _exit_if_unfinished(finish_deletions(workspace))
    print(
        f"Every deletion is finished, and {n_freed} unused feature blocks were freed. "
        f"The store went from {megabytes_before:,.1f} to {path.stat().st_size / 2**20:,.1f} MB."
    )
