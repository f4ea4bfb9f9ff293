"""Refusing a bad path for an output at once, and not after a long solve."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Final

from cecsp.exports import SERIES, file_of
from cecsp.instances.formats import utrecht
from cecsp.model.errors import SettingError

PICTURES: Final = (".png", ".pdf", ".svg")


def prepare_output(arguments: argparse.Namespace, option: str, suffixes: Sequence[str]) -> None:
    """Make the folder of the file that this option names, if that file may be written."""
    path, inputs = getattr(arguments, option), _input_files(arguments)
    if path.suffix.lower() not in suffixes:
        raise SettingError(f"--{option} {path}: end the name with {' or '.join(suffixes)}")
    existed = path.exists()
    if existed and any(path.samefile(file) for file in inputs):
        raise SettingError(f"--{option} {path} would overwrite the instance; give another name")
    for parent in path.parents:
        if parent.is_file():
            raise SettingError(f"--{option} {path}: {parent} is a file, and not a folder")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.open("a").close()  # fails if we may not write there, and erases nothing
    if not existed:
        path.unlink()


def _input_files(arguments: argparse.Namespace) -> list[Path]:
    """Return the files that the instance was read from."""
    source = arguments.instance
    files = [source]
    series = [getattr(arguments, option) for option in SERIES]
    files += [file_of(name)[0] for name in series if name]
    for folder in (source, source.parent):
        if utrecht.is_instance(folder):
            files += [folder / name for name in utrecht.files_of(folder)]
            break
    return [file for file in files if file.exists()]
