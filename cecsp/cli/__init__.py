"""The ``cecsp`` command. Each subcommand is a module here, imported only when it is called."""

import argparse
import atexit
import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Final

from cecsp import __version__
from cecsp.cli.printing import printable_messages
from cecsp.model.errors import InstanceError, SolverError

COMMANDS: Final = {
    "solve": "solve one instance, draw its schedule, or explain why it has none",
    "show": "print what was read from an instance's files, and how",
    "check": "check anyone's schedule, or a proof, against an instance",
    "export": "write one instance as a MILP, for any solver",
    "generate": "write random instances of a family, size and seed",
    "run": "solve the benchmark, or a folder of instances, in parallel",
    "report": "make tables, figures and report.html from runs",
    "compare": "look for a regression between two runs",
}

_ALLOCATIONS_PER_COLLECTION: Final = 50_000


def _parser() -> argparse.ArgumentParser:
    listing = "\n".join(f"  {name:10}{job}" for name, job in COMMANDS.items())
    parser = argparse.ArgumentParser(
        prog="cecsp",
        usage="cecsp [-h] [--version] COMMAND ...",
        description="Solve the Continuous Energy-Constrained Scheduling Problem.\n\n"
        f"commands:\n{listing}",
        epilog="Run `cecsp COMMAND --help` for a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"cecsp {__version__}")
    parser.add_argument("command", metavar="COMMAND", choices=COMMANDS, help=argparse.SUPPRESS)
    return parser


def _format_warning(message: object, *_: object, **__: object) -> str:
    return f"warning: {message}\n"


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if not arguments:
        _parser().print_help(sys.stderr)
        return 2
    command = _parser().parse_args(arguments[:1]).command
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    warnings.formatwarning = _format_warning
    # Python would spend a fifth of a short command on seeking garbage among the imported modules.
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    atexit.register(gc.freeze)
    try:
        with printable_messages():
            code: int = import_module(f"cecsp.cli.{command}").main(arguments[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`; Python would complain again when it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141  # the shell's code for SIGPIPE
    except InstanceError as error:
        print(f"cecsp {command}: {error}", file=sys.stderr)
        return 2
    except SolverError as error:
        print(f"cecsp {command}: {error}", file=sys.stderr)
        return 1
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        print(f"cecsp {command}: {cause}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(f"cecsp {command}: interrupted", file=sys.stderr)
        return 130  # the shell's code for SIGINT
    return code
