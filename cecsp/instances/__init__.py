"""Reading and writing instances."""

import json
import os
from pathlib import Path
from typing import Any

from cecsp.model.errors import InstanceError
from cecsp.model.instance import Instance, Task

__all__ = ["discover", "from_dict", "load", "save"]


def from_dict(data: Any, name: str = "instance") -> Instance:
    """Build an instance from the JSON format."""
    try:
        tasks = [Task(**task) for task in data["tasks"]]
        return Instance(data["capacity"], tasks, data.get("name", name), data.get("family"))
    except (KeyError, TypeError) as error:
        raise InstanceError(f"not an instance: {error}") from None


def load(path: str | os.PathLike[str], capacity: float | None = None) -> Instance:
    """Read an instance. `capacity` replaces the file's own."""
    try:
        data = json.loads(Path(path).read_bytes())
        if capacity is not None:
            data["capacity"] = capacity
        return from_dict(data, Path(path).stem)
    except (OSError, ValueError) as error:
        raise InstanceError(f"{path}: {error}") from None


def save(instance: Instance, path: str | os.PathLike[str]) -> None:
    """Write the instance as JSON, one task a line."""
    data = instance.to_dict()
    tasks = ",\n".join(f"  {json.dumps(task, ensure_ascii=False)}" for task in data.pop("tasks"))
    head = json.dumps(data, ensure_ascii=False).removesuffix("}")
    Path(path).write_text(f'{head}, "tasks": [\n{tasks}\n]}}\n', "utf-8", newline="\n")


def discover(path: str | os.PathLike[str]) -> tuple[list[Path], list[str]]:
    """Return the instances in a file or folder, and notes on what was skipped."""
    path = Path(path)
    if not path.exists():
        raise InstanceError(f"{path}: no such file or folder")
    return (sorted(path.rglob("*.json")) if path.is_dir() else [path]), []
