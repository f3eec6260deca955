"""The command line. Commands import what they need as they run, so that --help is instant."""

import io
import os
import sys

from engine.cli.application import app
from engine.support.errors import explain
from engine.support.library_caches import provide_caches


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal that lacks µ must not stop a command
    try:
        provide_caches()
        app(prog_name="somnoscope")
    except Exception as error:
        if os.environ.get("SOMNOSCOPE_DEBUG"):
            raise
        print(f"Error: {explain(error)}", file=sys.stderr)
        sys.exit(1)
