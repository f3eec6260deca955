"""Commands that run recipes and studies."""

import codecs
import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from engine.cli import common as cli

Protocol = Annotated[str | None, typer.Option(help="loso, grouped-k-fold, epoch-k-fold or epoch-split.")]


def _overrides(cohort: str | None, protocol: str | None) -> dict[str, Any]:
    return ({"cohort": {"source": cohort}} if cohort else {}) | (
        {"protocol": {"name": protocol}} if protocol else {}
    )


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

    workspace = cli.open_to_change(context)
    with cli.showing_progress(scheduler) as progress:
        run = runs.evaluate(
            workspace, cli.read_recipe(recipe).changed(**_overrides(cohort, protocol)), progress=progress
        )
        summary = run.summary()
        if against_starter:
            summary["starter"] = starter_summary(compare_with_starter(workspace, run, progress))
    cli.warn(summary["notes"], "Note")
    if predictions:
        write_atomically(predictions, csv_bytes(run.prediction_table()))
    if report:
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
        str, typer.Argument(help="Such as channels, feature-count, selectors, stage-pairs, groups, noise.")
    ],
    recipe: Annotated[
        str | None, typer.Option(metavar="NAME_OR_FILE", help="Instead of the study's default.")
    ] = None,
    by: Annotated[str | None, typer.Option(help="For groups: sex, age_band, diagnosis or cohort.")] = None,
    pair: Annotated[str | None, typer.Option(help='For stage-pairs: such as "N1 vs REM".')] = None,
    montage: Annotated[
        list[str] | None, typer.Option(help="For channels: names with commas between. Repeatable.")
    ] = None,
    cohort: cli.Cohort = None,
    protocol: Protocol = None,
    scheduler: cli.Scheduler = None,
    as_json: cli.AsJson = False,
) -> None:
    """Run one of the papers' studies and save its result."""
    from engine.evaluation.studies import run_study

    montages = [[channel.strip() for channel in text.split(",")] for text in montage or []]
    options = {key: value for key, value in {"by": by, "pair": pair, "montages": montages}.items() if value}
    with cli.showing_progress(scheduler) as progress:
        result = run_study(
            cli.open_to_change(context),
            name,
            cli.read_recipe(recipe) if recipe else None,
            options=options,
            shared=_overrides(cohort, protocol),
            progress=progress,
        )
    cli.warn(result["notes"], "Note")
    cli.print_result(
        result, as_json, f"{result['question']}\n{result['answer']}\n\n{cli.as_table(result['table'][:40])}"
    )


def show_recipe(name: Annotated[str | None, typer.Argument()] = None) -> None:
    """List the named recipes, or print one as a file to change."""
    from engine.staging.presets import PRESETS

    if not name:
        print(cli.as_table([{"recipe": key, "what": preset.summary} for key, preset in PRESETS.items()]))
        return
    text = cli.read_recipe(name).to_json()
    # In another encoding, a file made of the output would be read back by a guess.
    is_utf8 = codecs.lookup(sys.stdout.encoding or "utf-8").name == "utf-8"
    print(text if is_utf8 else json.dumps(json.loads(text), indent=2))
