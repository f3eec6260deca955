"""Define the commands that run recipes and studies."""

import codecs
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from engine.cli import common as cli

Protocol = Annotated[
    str | None, typer.Option(help="How to cross-validate: loso, grouped-k-fold, epoch-k-fold or epoch-split.")
]
_MAX_PRINTED_ROWS = 40


def evaluate(
    context: typer.Context,
    recipe: cli.RecipeOption = "fast",
    predictions: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Write each epoch's prediction.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a printable report.")
    ] = None,
    against_starter: Annotated[
        bool, typer.Option("--against-starter", help="Compare it with the pretrained starter, by person.")
    ] = False,
    cohort: cli.Cohort = None,
    protocol: Protocol = None,
    scheduler: cli.Scheduler = None,
    as_json: cli.AsJson = False,
) -> None:
    """Cross-validate a recipe and save the run."""
    from engine.evaluation import runs
    from engine.evaluation.against_starter import compare_with_starter, starter_summary
    from engine.reports import result_tables
    from engine.support.files import csv_bytes, write_atomically

    chosen = cli.read_recipe(recipe).changed(**cli.recipe_overrides(cohort, protocol))
    workspace = cli.open_writable(context)
    with cli.showing_progress(scheduler) as progress:
        run = runs.evaluate(workspace, chosen, progress=progress)
        summary = run.summary()
        if against_starter:
            summary["starter"] = starter_summary(compare_with_starter(workspace, run, progress))
    cli.warn(summary["notes"], "Note")
    if predictions:
        write_atomically(predictions, csv_bytes(run.prediction_table()))
    if report:  # Only a report needs the chart libraries.
        from engine.reports.html_report import run_report

        write_atomically(report, run_report(workspace, run))
    for path in filter(None, (predictions, report)):
        workspace.store.database.log_export(path.name)
    confusion = [
        {"scorer": name, **dict(zip(run.classes, row, strict=True))}
        for name, row in zip(run.classes, summary["confusion"], strict=True)
    ]
    parts = [
        f"{run.recipe.name}: {summary['n_subjects']} people, {summary['n_epochs']:,} epochs (run {run.id})",
        cli.as_table(result_tables.overall_table(summary).to_dict("records")),
        cli.as_table(confusion),
        "\n".join(run.saved.rules),
    ]
    if starter := summary.get("starter"):
        parts.append(cli.as_table(starter["per_subject"]))
        parts.append(
            cli.as_table([{"starter's kappa": starter["kappa"], "this run's gain": starter["gain"]}])
        )
    cli.print_result(summary, as_json, "\n\n".join(filter(None, parts)))


def study(
    context: typer.Context,
    name: Annotated[
        str,
        typer.Argument(help="The study, such as channels, feature-count, selectors, stage-pairs or groups."),
    ],
    recipe: Annotated[
        str | None,
        typer.Option(metavar="NAME_OR_FILE", help="A recipe to use instead of the study's default."),
    ] = None,
    by: Annotated[str | None, typer.Option(help="For groups: sex, age_band, diagnosis or cohort.")] = None,
    pair: Annotated[str | None, typer.Option(help='For stage-pairs: such as "N1 vs REM".')] = None,
    montage: Annotated[
        list[str] | None, typer.Option(help="For channels: comma-separated channel names. Repeatable.")
    ] = None,
    cohort: cli.Cohort = None,
    protocol: Protocol = None,
    scheduler: cli.Scheduler = None,
    as_json: cli.AsJson = False,
) -> None:
    """Run one of the papers' studies and save its result."""
    import pandas as pd

    from engine.evaluation.studies import run_study
    from engine.evaluation.studies.study import without_narrow_intervals
    from engine.support.jsonable import to_jsonable

    montages = [list(map(str.strip, text.split(","))) for text in montage or []]
    options = {key: value for key, value in {"by": by, "pair": pair, "montages": montages}.items() if value}
    with cli.showing_progress(scheduler) as progress:
        result = run_study(
            cli.open_writable(context),
            name,
            cli.read_recipe(recipe) if recipe else None,
            options=options,
            shared=cli.recipe_overrides(cohort, protocol),
            progress=progress,
        )
    cli.warn(result["notes"], "Note")
    shown = without_narrow_intervals(pd.DataFrame(result["table"][:_MAX_PRINTED_ROWS]))
    table = cli.as_table(to_jsonable(shown.to_dict("records")))
    cli.print_result(result, as_json, f"{result['question']}\n{result['answer']}\n\n{table}")


def show_recipe(name: Annotated[str | None, typer.Argument()] = None) -> None:
    """List the named recipes, or print one as JSON that you can save and edit."""
    from engine.staging.presets import PRESETS

    if not name:
        print(cli.as_table([{"recipe": key, "what": preset.summary} for key, preset in PRESETS.items()]))
        return
    text = cli.read_recipe(name).to_json()
    if codecs.lookup(sys.stdout.encoding or "utf-8").name != "utf-8":
        # Escape all but ASCII, or the encoding of the saved output would have to be guessed.
        text = json.dumps(json.loads(text), indent=2)
    print(text)


def delete_run(
    context: typer.Context, run: Annotated[str, typer.Argument(help="Its id, or a name for the newest.")]
) -> None:
    """Delete a saved run, with the features that only its preprocessing needed."""
    from engine.jobs.deletion import delete_result
    from engine.store.results import SavedRun

    workspace = cli.open_writable(context)
    saved = workspace.store.saved.find(SavedRun, run)
    delete_result(workspace, saved)
    print(f"The run {saved.name} ({saved.id}) is deleted.")
