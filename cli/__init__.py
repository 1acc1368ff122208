"""The `tatra` command: parse, call, print. Commands import what they need late, to keep --help quick."""

import os
import signal
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from ..settings.errors import TatraError
from . import case, check, demo, init, member, products, run

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (demo.demo, init.init, check.check, run.run, member.member, products.products, case.case):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(version("tatra"))
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Limited-area ensemble weather forecasts. Start with `tatra demo`."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # clean up as for Ctrl-C
    try:
        app()
    except TatraError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.exit_status)
    except OSError as error:
        print(f"Error: {error}. What was finished is kept; run again when that is put right.", file=sys.stderr)
        sys.exit(1)
