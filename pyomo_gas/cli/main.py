"""The `pyomo-gas` command, and its exit codes."""

from __future__ import annotations

import gc
import io
import logging
import os
import sys
from typing import Any

import click

from pyomo_gas.cli import capacity, comparing, fetching, files, many, optimizing, solving
from pyomo_gas.cli.terminal import command_output, say, tell, verbose_option
from pyomo_gas.errors import (
    InfeasibleError,
    InputError,
    SolverError,
    TimeLimitError,
    message_of,
    one_line,
)
from pyomo_gas.version import __version__

_BAD_INPUT, _INFEASIBLE, _FAILED, _INTERRUPTED = 2, 3, 4, 130


class _Commands(click.Group):
    """Turns each error into one message and its exit code."""

    def invoke(self, context: click.Context) -> Any:
        with command_output():
            return self._invoke(context)

    def _invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except InputError as error:
            for problem in error.problems:
                say("error: " + problem, err=True)
            tell(error.warnings)
            context.exit(_BAD_INPUT)
        except (InfeasibleError, SolverError) as error:
            is_infeasible = isinstance(error, InfeasibleError)
            failure = "out of time" if isinstance(error, TimeLimitError) else "failed"
            say(f"{'infeasible' if is_infeasible else failure}: " + message_of(error), err=True)
            tell(error.warnings)
            context.exit(_INFEASIBLE if is_infeasible else _FAILED)
        except KeyboardInterrupt:
            say("Interrupted.", err=True)
            context.exit(_INTERRUPTED)
        except click.UsageError as error:
            raise click.UsageError(one_line(error.format_message()), error.ctx) from None
        except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
            raise
        except OSError as error:
            say(f"error: {error}. Check the path and the disk.", err=True)
            context.exit(_BAD_INPUT)
        except Exception as error:
            if os.environ.get("PYOMO_GAS_TRACEBACK"):
                raise
            say(
                f"failed: {type(error).__name__}: {error}. This is a fault of pyomo-gas: please "
                "report it, with the output of a run under PYOMO_GAS_TRACEBACK=1.",
                err=True,
            )
            context.exit(_FAILED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="pyomo-gas")
def main() -> None:
    """Steady gas flow in pipeline networks, on the exact pipe ODE.

    CASE is a path in any supported format, or the name of a bundled case (see `examples`) or a
    public one (see `fetch`).

    Exit codes: 0 solved, 2 bad input, 3 no steady state or no plan, 4 the solver gave up or ran
    out of time.
    """


for _command in (
    solving.solve,
    solving.check,
    optimizing.optimize,
    capacity.capacity,
    solving.report,
    many.batch,
    comparing.compare,
    files.convert,
    files.examples,
    fetching.fetch,
):
    main.add_command(verbose_option(_command))


def run() -> None:
    """Run the command line as a process of its own."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    logging.getLogger("pyomo_gas").setLevel(logging.INFO)
    # The big libraries make millions of objects that live until the exit. Collecting among them,
    # as they load and again at the end, would take as long as a whole Newton solve's process.
    gc.set_threshold(200_000)
    try:
        main(prog_name="pyomo-gas")
    finally:
        gc.freeze()
