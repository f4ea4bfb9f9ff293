"""Loading an instance in any format, and saving it as JSON."""

import os
from pathlib import Path
from typing import Final, Literal

from cecsp.instances import json_format, laas, table, utrecht
from cecsp.instances.sheet import find_header
from cecsp.instances.text import located, read_text
from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance

Format = Literal["json", "table", "laas"]

SUFFIXES: Final[dict[str, Format]] = {".json": "json", ".csv": "table", ".tsv": "table"}


def format_of(path: Path, text: str) -> Format:
    """Return the file's format: by its extension, or failing that by its content."""
    if known := SUFFIXES.get(path.suffix.lower()):
        return known
    if text.lstrip().startswith("{"):
        return "json"
    return "table" if find_header(text, table.COLUMNS) else "laas"


def load(
    path: str | os.PathLike[str], capacity: float | None = None, *, encoding: str | None = None
) -> Instance:
    """Read an instance: JSON, a table, LAAS text or a Utrecht folder.

    `capacity` replaces the file's own. `encoding` names the code page of a file not in Unicode.
    """
    path = Path(path)
    with located(path):
        if path.name in utrecht.FILES and utrecht.is_instance(path.parent):
            path = path.parent
        if os.path.isdir(path):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
            if not utrecht.is_instance(path):
                raise InstanceError(
                    "this folder has no constants.csv, so it is not a Utrecht instance; "
                    "give a file, or solve a whole folder with `cecsp run instances=FOLDER`"
                )
            return utrecht.read(path, _as_name(path.resolve().name), capacity, encoding)
        text = read_text(path, encoding)
        # In a name such as "n10_r2.5", what follows the dot is no extension.
        name = _as_name(path.stem if path.suffix[1:].isalpha() else path.name)
        match format_of(path, text):
            case "json":
                return json_format.from_dict(json_format.decode(text), capacity, name)
            case "table":
                return table.parse(text, name, capacity)
            case "laas":
                return laas.parse(text, name, capacity)


def _as_name(file_name: str) -> str:
    return file_name.encode(errors="backslashreplace").decode().strip() or "instance"


def save(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write the instance as JSON, one task a line."""
    path = Path(path)
    if SUFFIXES.get(path.suffix.lower()) == "table":
        raise InstanceError(f"{path}: instances are saved as JSON; end the name with .json")
    path.write_text(json_format.dumps(instance), "utf-8", newline="\n")
