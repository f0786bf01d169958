"""The ptemri command. Each subcommand loads what it needs only when it runs."""

import contextlib
import gc
import importlib
import io
import os
import signal
import sys
from typing import Annotated, NoReturn

import typer

import ptemri
from ptemri.ensemble import signals
from ptemri.ensemble.launcher import launched
from ptemri.errors import InputError
from ptemri.run.exit_status import report_failure

_COMMANDS = (
    "search",
    "fit",
    "simulate",
    "config",
    "inspect",
    "status",
    "report",
    "export",
    "residual",
    "background",
    "compare",
    "campaign",
    "bench",
    "demo",
)
_ON_EVERY_RANK = ("search", "fit", "background", "campaign", "demo")
_THREAD_POOLS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "VECLIB_MAXIMUM", "NUMBA_NUM")
_SHUTDOWN = 8  # s that MPI may take to close after a failure


def main() -> NoReturn:
    """Run the command line, and exit."""
    launch, arguments = launched(), sys.argv[1:]
    speaks = launch is None or launch.rank == 0
    if launch and arguments and arguments[0] in _ON_EVERY_RANK:
        signals.listen()  # a stop that comes during the imports must not kill this rank
    os.environ.update({f"{pool}_THREADS": "1" for pool in _THREAD_POOLS})
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"  # it would overrule what each open asks for
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path may have letters that the terminal's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(100_000)  # loading numba makes many objects and no garbage
    try:
        if speaks or _needs_every_rank(arguments):
            # The traceback of a crash in compiled code holds only the names of functions.
            _run.__code__ = _run.__code__.replace(co_name=f"rank {launch.rank if launch else 0}")
            _run(arguments)
        sys.exit(0)
    except Exception as error:
        signal.alarm(_SHUTDOWN)
        # The launcher passes on rank 0's status, and must not end the job before that rank has spoken.
        if not speaks and (isinstance(error, InputError) or hasattr(error, "on_every_rank")):
            sys.exit(0)
        sys.exit(report_failure(error, launch.rank if launch else 0))
    finally:
        gc.freeze()  # spares the interpreter a last collection


def _run(arguments: list[str]) -> None:
    _application()(arguments, prog_name="ptemri")


def _application() -> typer.Typer:
    application = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    application.callback()(_options)
    for name in _COMMANDS:
        application.command()(getattr(importlib.import_module(f"ptemri.cli.{name}"), name))
    return application


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ptemri {ptemri.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Find extreme-mass-ratio inspirals in LISA data, and measure them."""


def _needs_every_rank(arguments: list[str]) -> bool:
    """Help, mistakes in the arguments and the commands that use no MPI are left to rank 0."""
    if not arguments or arguments[0] not in _ON_EVERY_RANK:
        return False
    with contextlib.suppress(Exception), contextlib.redirect_stdout(io.StringIO()):
        command = typer.main.get_group(_application()).commands[arguments[0]]
        command.make_context(arguments[0], arguments[1:])
        return True
    return False
