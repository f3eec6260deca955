"""Define the options and the output that commands share.

Results go to stdout, and everything else to stderr.
"""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from engine.domain.notices import Code, Notice
from engine.support.errors import InputError

if TYPE_CHECKING:
    from engine.domain.recipe import Recipe
    from engine.store.workspace import Workspace
    from engine.support.parallel import Progress

_PROGRESS_LOG_SECONDS = 5

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask scheduler's workers.")
]
StageCodes = Annotated[
    str | None,
    typer.Option(
        metavar="MAP", help="What numeric stages mean: a preset (aasm, isruc, rk, ucd) or 0=W,1=N1,5=REM."
    ),
]
Unit = Annotated[str | None, typer.Option(help="Override the signals' unit: uV, mV, V or uncalibrated.")]
Columns = Annotated[
    str | None,
    typer.Option(metavar="MAP", help="How to read a table, counting columns from 1: stage=3,end=2."),
]
Channels = Annotated[
    str | None,
    typer.Option(metavar="MAP", help="The kind or name of unrecognised signals: HB_1=EEG,X5=Chin EMG."),
]
FileEpochSeconds = Annotated[
    float | None, typer.Option("--epoch-seconds", help="The epoch length, if the file does not say.")
]
Cohort = Annotated[
    str | None,
    typer.Option(help="Which nights to use: real or demo. Default: the real ones, if there are any."),
]
RecipeOption = Annotated[str, typer.Option(metavar="NAME_OR_FILE", help="A named recipe or a recipe file.")]


def workspace_folder(context: typer.Context) -> Path:
    from engine.store.location import default_folder

    return Path(context.obj or default_folder()).expanduser().resolve()


def has_workspace(context: typer.Context) -> bool:
    from engine.store.location import FILE_NAME

    return (workspace_folder(context) / FILE_NAME).is_file()


def _no_workspace_error(context: typer.Context) -> InputError:
    remedy = "Check --workspace. Import recordings, add the demo or restore a backup to make one."
    return InputError(workspace_folder(context), "there is no workspace here", remedy)


def warn_of_no_workspace(context: typer.Context) -> None:
    """Say why a command that lists something lists nothing, if the reason is a missing workspace."""
    if not has_workspace(context):
        warn([str(_no_workspace_error(context))])


def open_workspace(context: typer.Context, *, creates: bool = False) -> "Workspace":
    """Open the workspace. Only a command that is of use in an empty one `creates` it, and then says so."""
    from engine.store.workspace import Workspace

    is_new = not has_workspace(context)
    if is_new and not creates:
        raise _no_workspace_error(context)
    workspace = Workspace(workspace_folder(context))
    if is_new:
        warn([f"A new workspace was made in {workspace.folder}."], "Note")
    workspace.store.database.sweep()
    return workspace


def open_writable(context: typer.Context, *, creates: bool = False) -> "Workspace":
    """Open the workspace for a command that stores something, refusing a read-only one before any work."""
    workspace = open_workspace(context, creates=creates)
    workspace.store.database.require_writable()
    return workspace


def read_recipe(name_or_file: str) -> "Recipe":
    """Load a named recipe or a recipe file, refusing a file that is too large to be one."""
    from engine.evaluation.limits import MAX_RECIPE_MB
    from engine.staging.presets import PRESETS, load_recipe

    file = Path(name_or_file)
    if name_or_file not in PRESETS and file.is_file() and file.stat().st_size > MAX_RECIPE_MB * 2**20:
        raise InputError(
            file,
            f"it is {file.stat().st_size / 2**20:,.1f} MB, and the limit for a recipe is {MAX_RECIPE_MB} MB",
            "Check that it is a recipe, and name whole families in place of their features.",
        )
    return load_recipe(name_or_file)


def recipe_overrides(cohort: str | None, protocol: str | None = None) -> dict[str, Any]:
    """Return the recipe fields that --cohort and --protocol replace."""
    overrides = {}
    if cohort:
        overrides["cohort"] = {"source": cohort}
    if protocol:
        overrides["protocol"] = {"name": protocol}
    return overrides


def saved_layouts(context: typer.Context) -> dict[str, str]:
    """Return users' answers about tables' columns, without creating a workspace where there is none."""
    if not has_workspace(context):
        return {}
    from engine.store.table_layouts import read_table_layouts

    return read_table_layouts(workspace_folder(context))


def warn(messages: Iterable[str], label: str = "Warning") -> None:
    for message in messages:
        # Pages show the same notices, so the notices themselves name no flag.
        is_about_unit = isinstance(message, Notice) and message.code is Code.AMPLITUDE_UNIT
        advice = " The commands that read signals also take --unit." if is_about_unit else ""
        print(f"{label}: {message}{advice}", file=sys.stderr)


def print_result(result: Mapping[str, Any], as_json: bool, text: str) -> None:
    print(json.dumps(result, allow_nan=False) if as_json else text)


def _format_cell(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:.3f}".rstrip("0").rstrip(".")
    return str(value)


def as_table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Format the rows as aligned columns, headed by the first row's keys."""
    if not rows:
        return ""
    lines = [list(rows[0])]
    for row in rows:
        lines.append(list(map(_format_cell, row.values())))
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


@contextmanager
def showing_progress(scheduler: str | None = None) -> Iterator["Progress"]:
    """Show progress as a bar on a terminal, or as occasional lines in a log. Use any Dask `scheduler`."""
    from rich.console import Console
    from rich.progress import Progress as Bar

    from engine.support.parallel import cluster

    last_logged = time.monotonic()
    with (
        cluster(scheduler),
        Bar(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()) as bar,
    ):
        task = bar.add_task("Starting", total=1)

        def report(share: float, message: str) -> None:
            nonlocal last_logged
            bar.update(task, completed=share, description=message.replace("[", r"\["))
            if bar.disable and time.monotonic() - last_logged > _PROGRESS_LOG_SECONDS:
                last_logged = time.monotonic()
                print(f"{share:4.0%} {message}", file=sys.stderr)

        yield report
