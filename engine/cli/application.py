"""Register every command, in the order in which --help lists them."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from engine.cli import analysis, cohort, exploring, hosting, scoring

Commands = dict[str, Callable[..., None]]

_COMMANDS: Commands = {
    "serve": hosting.serve,
    "demo": cohort.demo,
    "import": cohort.import_,
    "inspect": cohort.inspect,
    "extract": cohort.extract,
    "export": cohort.export,
    "measures": exploring.measures,
    "compare": exploring.compare,
    "agreement": exploring.agreement,
    "evaluate": analysis.evaluate,
    "study": analysis.study,
    "recipe": analysis.show_recipe,
    "train": scoring.train,
    "score": scoring.score,
    "report": scoring.report,
    "delete": cohort.delete,
    "purge": cohort.purge,
    "backup": hosting.backup,
    "restore": hosting.restore,
    "log": hosting.log,
}
_MODEL_COMMANDS: Commands = {
    "list": scoring.list_models,
    "export": scoring.export_model,
    "import": scoring.import_model,
}
_USER_COMMANDS: Commands = {
    "add": hosting.add_user,
    "remove": hosting.remove_user,
    "role": hosting.set_role,
    "password": hosting.set_password,
    "list": hosting.list_users,
}


def _select_workspace(
    context: typer.Context,
    workspace: Annotated[
        Path | None, typer.Option(metavar="DIR", envvar="SOMNOSCOPE_WORKSPACE", help="The workspace folder.")
    ] = None,
) -> None:
    """Explore polysomnography and build automatic sleep staging. Without a command, open the dashboard."""
    context.obj = workspace
    if context.invoked_subcommand is None:
        hosting.serve(context)


def _with_commands(group: typer.Typer, commands: Commands) -> typer.Typer:
    for name, function in commands.items():
        group.command(name)(function)
    return group


def _group(summary: str, commands: Commands) -> typer.Typer:
    return _with_commands(typer.Typer(help=summary, no_args_is_help=True, rich_markup_mode=None), commands)


app = _with_commands(
    typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None), _COMMANDS
)
app.callback(invoke_without_command=True)(_select_workspace)
app.add_typer(_group("Manage saved runs.", {"delete": analysis.delete_run}), name="run")
app.add_typer(_group("List, export and import models.", _MODEL_COMMANDS), name="model")
app.add_typer(_group("Manage accounts.", _USER_COMMANDS), name="user")
