"""Commands that describe a cohort."""

from typing import Annotated

import typer

from engine.cli import common as cli

Where = Annotated[
    list[str] | None,
    typer.Option(metavar="K=V", help="Only nights with, say, sex=F, age>=50 or tst_min<=300. Repeatable."),
]
_IN_TEXT = (
    "recording",
    "person",
    "tst_min",
    "sleep_efficiency_pct",
    "waso_min",
    "n3_pct",
    "rem_pct",
    "cycles",
)


def measures(
    context: typer.Context, where: Where = None, cohort: cli.Cohort = None, as_json: cli.AsJson = False
) -> None:
    """Print each scored night's sleep measures. --json has them all, with the attributes."""
    from engine.exploration.api import measures as api

    found = api.measures(cli.open_workspace(context), where=where or (), cohort=cohort)
    cli.warn(found["notes"], "Note")
    rows = [{key: night[key] for key in _IN_TEXT} for night in found["nights"]]
    cli.print_result(found, as_json, cli.as_table(rows))


def compare(
    context: typer.Context,
    measure: Annotated[
        str, typer.Argument(help="A key of `report`; a feature, as in N2:band_power.power_sigma1; or all.")
    ],
    by: Annotated[str, typer.Option(metavar="ATTRIBUTE", help="Such as age, sex or treatment.")],
    where: Where = None,
    cohort: cli.Cohort = None,
    as_json: cli.AsJson = False,
) -> None:
    """Compare a measure between groups of people, within people, or along a number."""
    from engine.exploration.api import compare as api

    found = api.compare(cli.open_workspace(context), measure, by, where=where or (), cohort=cohort)
    cli.warn(found["notes"], "Note")
    cli.print_result(
        found, as_json, f"{found['sentence']}\n{cli.as_table(found.get('table', [])[:20])}".strip()
    )


def agreement(
    context: typer.Context, where: Where = None, cohort: cli.Cohort = None, as_json: cli.AsJson = False
) -> None:
    """Show how far scorers agree, on the nights that have several."""
    from engine.exploration.api import agreement as api

    found = api.agreement(cli.open_workspace(context), where=where or (), cohort=cohort)
    cli.warn(found["notes"], "Note")
    tables = [cli.as_table(found[key]) for key in ("per_scorer", "per_pair")]
    cli.print_result(found, as_json, "\n\n".join([found["sentence"], *tables]))
