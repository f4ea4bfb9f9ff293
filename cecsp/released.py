"""Import paths that a release offered, and that stay valid although their modules lie elsewhere."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Final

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
