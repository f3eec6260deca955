"""Define the commands that describe a cohort."""

from typing import Annotated

import typer

from engine.cli import common as cli

Where = Annotated[
    list[str] | None,
    typer.Option(
        metavar="K=V", help="Use only matching nights, as in sex=F, age>=50 or tst_min<=300. Repeatable."
    ),
]
_PRINTED_KEYS = (
    "recording",
    "person",
    "tst_min",
    "sleep_efficiency_pct",
    "waso_min",
    "n3_pct",
    "rem_pct",
    "cycles",
)
_MAX_PRINTED_COMPARISONS = 20


def measures(
    context: typer.Context, where: Where = None, cohort: cli.Cohort = None, as_json: cli.AsJson = False
) -> None:
    """Print each scored night's main sleep measures. --json gives all of them, with the attributes."""
    from engine.exploration.api.measures import measures

    result = measures(cli.open_workspace(context), where=where or (), cohort=cohort)
    cli.warn(result["notes"], "Note")
    rows = [{key: row[key] for key in _PRINTED_KEYS} for row in result["nights"]]
    cli.print_result(result, as_json, cli.as_table(rows))


def compare(
    context: typer.Context,
    measure: Annotated[
        str, typer.Argument(help="A key of `report`; a feature, as in N2:band_power.power_sigma1; or all.")
    ],
    by: Annotated[
        str,
        typer.Option(metavar="ATTRIBUTE", help="The attribute to compare by, such as age, sex or treatment."),
    ],
    where: Where = None,
    cohort: cli.Cohort = None,
    as_json: cli.AsJson = False,
) -> None:
    """Compare a measure between groups or within people, or correlate it with a numeric attribute."""
    from engine.exploration.api.compare import compare

    result = compare(cli.open_workspace(context), measure, by, where=where or (), cohort=cohort)
    cli.warn(result["notes"], "Note")
    table = cli.as_table(result.get("table", [])[:_MAX_PRINTED_COMPARISONS])
    cli.print_result(result, as_json, f"{result['sentence']}\n{table}".strip())


def agreement(
    context: typer.Context, where: Where = None, cohort: cli.Cohort = None, as_json: cli.AsJson = False
) -> None:
    """Show the agreement between scorers, on the nights that have several."""
    from engine.exploration.api.agreement import agreement

    result = agreement(cli.open_workspace(context), where=where or (), cohort=cohort)
    cli.warn(result["notes"], "Note")
    parts = [result["sentence"], cli.as_table(result["per_scorer"]), cli.as_table(result["per_pair"])]
    cli.print_result(result, as_json, "\n\n".join(parts))
