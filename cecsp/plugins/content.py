"""What a function object is made of, as bytes that are the same in every process.

A plain pickle is not. It holds file names and line numbers, which a notebook changes whenever a
cell is run, a random id for each class, and each set in the order of this process's hashes.
"""

import dis
import io
import re
from types import CodeType
from typing import Any, Final, TypeVar

import cloudpickle

_CLASS_ID: Final = re.compile("[0-9a-f]{32}")


def describe_content(value: object, imports: set[str]) -> bytes:
    """Return the bytes, and add to `imports` the top-level modules that its functions import."""
    file = io.BytesIO()
    _Describer(file, imports, open_sets=()).dump(value)
    return file.getvalue()


class _Describer(cloudpickle.Pickler):
    """Its pickles are only for comparing, and cannot be loaded."""

    def __init__(self, file: io.BytesIO, imports: set[str], open_sets: tuple[int, ...]) -> None:
        super().__init__(file)
        self._imports, self._open_sets = imports, open_sets

    def persistent_id(self, value: Any) -> Any:
        """Return what stands for a value of a built-in type, or None to pickle it as it is."""
        if type(value) is str:  # or a pickle would tell whether two equal ones are one object
            return value.encode("utf-8", "surrogatepass")
        if type(value) in (set, frozenset):
            return [type(value).__name__, *self._sorted_members(value)]
        if type(value) is dict and any(value is each for each in self.globals_ref.values()):
            return b"the name and the file of a module"
        return None

    def _sorted_members(self, members: set[Any]) -> list[bytes]:
        if id(members) in self._open_sets:  # a member refers to its own set
            return []
        described = []
        for member in members:
            file = io.BytesIO()
            _Describer(file, self._imports, (*self._open_sets, id(members))).dump(member)
            described.append(file.getvalue())
        return sorted(described)

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            for step in dis.get_instructions(value):
                if step.opname == "IMPORT_NAME" and step.argval:
                    self._imports.add(step.argval.partition(".")[0])
            names = value.co_names, value.co_varnames, value.co_freevars
            form = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            return list, ((value.co_code, value.co_exceptiontable, value.co_consts, names, form),)
        if isinstance(value, TypeVar):
            return list, ((value.__name__,),)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            maker, arguments, (attributes, slots), *rest = reduced
            arguments = tuple(each for each in arguments if not _is_class_id(each))
            attributes.pop("__firstlineno__", None)
            return maker, arguments, (attributes, slots), *rest
        return reduced


def _is_class_id(value: object) -> bool:
    return isinstance(value, str) and bool(_CLASS_ID.fullmatch(value))
