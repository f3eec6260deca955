"""The command line. Commands import what they need as they run, so that --help is instant."""

import io
import os
import sys

from engine.cli.application import app
from engine.support.errors import error_message
from engine.support.library_caches import ensure_library_caches


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal that lacks µ must not stop a command
    try:
        ensure_library_caches()
        app(prog_name="somnoscope")
    except Exception as error:
        if os.environ.get("SOMNOSCOPE_DEBUG"):
            raise
        print(f"Error: {error_message(error)}", file=sys.stderr)
        sys.exit(1)
