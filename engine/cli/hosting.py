"""Define the commands for whoever runs the server."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from engine.cli import common as cli

if TYPE_CHECKING:
    from engine.domain.access import Actor
    from engine.hosting.accounts import Accounts

FromStdin = Annotated[bool, typer.Option("--password-stdin", help="Read the password from standard input.")]
Role = Annotated[str, typer.Option(help="The role: viewer, analyst or admin.")]


def serve(
    context: typer.Context,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The port to listen on.")] = 8501,
    base_path: Annotated[str, typer.Option(help="The sub-path under which a proxy serves it.")] = "",
    scheduler: cli.Scheduler = None,
) -> None:
    """Open the dashboard."""
    from engine.hosting import server

    server.serve(cli.workspace_folder(context), host, port, base_path, scheduler)


def _read_password(from_stdin: bool) -> str:
    if from_stdin:
        return sys.stdin.readline().rstrip("\r\n")
    return typer.prompt("Password", hide_input=True, confirmation_prompt=True, err=True)


@contextmanager
def _changing_accounts(
    context: typer.Context, action: str, name: str, *, creates: bool = False
) -> Iterator[tuple["Accounts", "Actor"]]:
    """Yield the accounts and who is changing them, and then log and print the `action`."""
    from engine.hosting.accounts import Accounts

    workspace = cli.open_writable(context, creates=creates)
    yield Accounts(workspace.folder), workspace.actor
    workspace.store.database.log_action(action, name)
    print(f"{action.capitalize()}: {name}")


def add_user(
    context: typer.Context,
    name: str,
    role: Role = "viewer",
    from_stdin: FromStdin = False,
    no_password: Annotated[bool, typer.Option("--no-password", help="For single sign-on only.")] = False,
) -> None:
    """Add an account. From the first one on, everyone must sign in."""
    with _changing_accounts(context, "added an account", name, creates=True) as (accounts, actor):
        password = None if no_password else _read_password(from_stdin)
        accounts.add(actor, name, role, password)


def remove_user(context: typer.Context, name: str) -> None:
    """Remove an account; its sessions end at once."""
    with _changing_accounts(context, "removed an account", name) as (accounts, actor):
        accounts.remove(actor, name)


def set_role(context: typer.Context, name: str, role: str) -> None:
    """Change an account's role."""
    with _changing_accounts(context, "changed a role", name) as (accounts, actor):
        accounts.change(actor, name, role=role)


def set_password(context: typer.Context, name: str, from_stdin: FromStdin = False) -> None:
    """Set a new password; the account's sessions end."""
    with _changing_accounts(context, "changed a password", name) as (accounts, actor):
        accounts.change(actor, name, password=_read_password(from_stdin))


def list_users(context: typer.Context) -> None:
    """List the accounts."""
    from engine.hosting.accounts import Accounts

    cli.warn_of_no_workspace(context)
    accounts = Accounts(cli.workspace_folder(context)).all()
    print(cli.as_table([{"name": name, "role": account.role} for name, account in accounts.items()]))


def backup(
    context: typer.Context,
    file: Path,
    force: Annotated[
        bool, typer.Option("--force", help="Replace a backup even if it holds what the workspace lacks.")
    ] = False,
) -> None:
    """Write the workspace to one file, and check it; the server may be running."""
    from engine.hosting import backup as backups

    workspace = cli.open_workspace(context)
    cli.warn(backups.backup(workspace, file, force=force))
    if workspace.store.database.is_read_only:
        cli.warn(["The workspace is read-only, so its log does not show this backup."], "Note")
    print(f"Backed up to {file}.")


def restore(
    context: typer.Context,
    file: Path,
    replace: Annotated[
        bool, typer.Option("--replace", help="Move what the workspace holds aside first.")
    ] = False,
) -> None:
    """Restore a backup into the workspace."""
    from engine.hosting import backup as backups

    moved_to = backups.restore(cli.workspace_folder(context), file, replace=replace)
    if moved_to:
        print(f"Restored. What was there before is in {moved_to}.")
    else:
        print("Restored.")


def log(context: typer.Context, as_json: cli.AsJson = False) -> None:
    """Print who imported, deleted, corrected and exported, newest first."""
    cli.warn_of_no_workspace(context)
    rows = []
    if cli.has_workspace(context):
        rows = cli.open_workspace(context).store.database.activity()
    entries = [dict(zip(("time", "who", "action", "what"), row, strict=True)) for row in rows]
    cli.print_result({"entries": entries}, as_json, cli.as_table(entries))
