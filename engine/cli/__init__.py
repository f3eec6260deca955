"""Define the command line.

Each command imports what it needs as it runs, so that it loads no other's libraries.
"""

import io
import os
import sys

from engine.cli.application import app
from engine.support.errors import error_message
from engine.support.library_caches import ensure_library_caches


def main() -> None:
    """Run the command in `sys.argv`. Any failure is printed as one paragraph, without a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A terminal that lacks µ must not stop a command.
    try:
        ensure_library_caches()
        app(prog_name="somnoscope")
    except Exception as error:
        if os.environ.get("SOMNOSCOPE_DEBUG"):
            raise
        print(f"Error: {error_message(error)}", file=sys.stderr)
        sys.exit(1)
