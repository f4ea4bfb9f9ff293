"""What keeps released programs working: import paths whose modules lie elsewhere, and pickles."""

import sys
from collections.abc import Sequence
from dataclasses import fields
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any, Final, TypeVar

Stored = TypeVar("Stored")

MOVED: Final = {
    "cecsp.analysis.regression": "cecsp.regression.comparison",
    "cecsp.harness.calibration": "cecsp.regression.calibration",
    "cecsp.harness.quick_set": "cecsp.regression.quick_set",
    "cecsp.instances.generator": "cecsp.generators.families",
    "cecsp.model.settings": "cecsp.settings",
}


class _MovedModules:
    """An import hook under which a released path gives the very module that has its code."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # Python returns whatever stands in sys.modules once this is done.
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


def install() -> None:
    """Make the released paths importable."""
    sys.meta_path.append(_MovedModules())


def opens_older_pickles(cls: type[Stored]) -> type[Stored]:
    """Let a dataclass with slots gain fields at its end: an older pickle gets their defaults."""

    def set_state(self: Any, state: Any) -> None:
        own = fields(self)
        if isinstance(state, tuple):  # by name, unless the class is frozen
            _, stored = state
        else:
            stored = {each.name: value for each, value in zip(own, state, strict=False)}
        for each in own:
            object.__setattr__(self, each.name, stored.get(each.name, each.default))

    cls.__setstate__ = set_state  # type: ignore[attr-defined]
    return cls
