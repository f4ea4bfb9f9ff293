"""What the commands that read one instance share."""

import argparse
from pathlib import Path

from cecsp.instances import load
from cecsp.model.instance import Instance


def add_instance(parser: argparse.ArgumentParser, metavar: str) -> None:
    """Add the instance's path, and the options that say how to read it."""
    parser.add_argument(
        "instance",
        metavar=metavar,
        type=Path,
        help="an instance: JSON, a table (.csv, .tsv), LAAS text or a Utrecht folder",
    )
    parser.add_argument(
        "--capacity", metavar="B", type=float, help="the capacity, in place of the file's own"
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="the code page of a file not in Unicode, such as cp1250"
    )


def read_instance(arguments: argparse.Namespace) -> Instance:
    """Read the instance as the options of ``add_instance`` say."""
    return load(arguments.instance, arguments.capacity, encoding=arguments.encoding)
