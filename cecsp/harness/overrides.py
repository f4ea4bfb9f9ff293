"""From our spellings of a key to plain overrides, in Hydra's own grammar.

That grammar refuses many a path, header and command, which our users may type as they are.
"""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from numbers import Real
from typing import Any, Final
from urllib.parse import quote

from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from cecsp.exports import SERIES, Reading
from cecsp.harness.config import DEFAULTS_KEY, groups, user_path
from cecsp.model.errors import SettingError
from cecsp.plugins.plugin import FUNCTION_KEYS

FOLDER_KEYS: Final = ("hydra.run.dir", "hydra.sweep.dir", "hydra.sweep.subdir")
SWEPT_PARAMS: Final = "hydra.sweeper.params"
OPEN_KEYS: Final = ("columns", DEFAULTS_KEY, "where", "params")
"""Below these stand names that the config does not list. `Reading` or the plugin checks them."""

_LISTS: Final = ("instances", "only", "extend", *SERIES)  # in a sweep, commas part their values
_TEXTS: Final = (*_LISTS, *FOLDER_KEYS, "out", "parallel.address", "sheet", "timezone", "encoding")
_QUOTED: Final = r"""(?s:'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*")"""
_QUOTED_LIST: Final = re.compile(f"{_QUOTED}(,{_QUOTED})*")
_WHERE: Final = re.compile(rf"\+*where\.(?:({_QUOTED})|([^=]*))=(.*)", re.DOTALL)
_ENCODED: Final = "hex__"  # marks a header that cannot be a key as it stands


def plain_overrides(overrides: Sequence[str], sweep: bool) -> list[str]:
    """Return overrides that Hydra can read. The sweeper's params become those of a sweep.

    >>> plain_overrides(["out=é (1)", "hydra.sweeper.params.defaults.weight=1,2"], sweep=False)
    ['hydra.mode=MULTIRUN', 'field_defaults.weight=1,2', "out='é (1)'"]
    """
    plain, swept = [], []
    for override in overrides:
        key, _, text = override.lstrip("+").partition("=")
        if key.startswith(f"{SWEPT_PARAMS}."):
            key = key.removeprefix(f"{SWEPT_PARAMS}.")
            swept.append((key, text if is_text(key) else text.strip("'\"")))
        elif key == SWEPT_PARAMS and text.startswith("{"):  # Hydra crashes on merging a dict
            swept += _parsed(text, override).items()
        else:
            plain.append(_plain(override, sweep))
    return ["hydra.mode=MULTIRUN", *swept_overrides(swept), *plain] if swept else plain


def swept_overrides(params: Iterable[tuple[Any, Any]]) -> list[str]:
    """Return the plain overrides for a sweeper's params."""
    return [_plain(f"{key}={values}", sweep=True) for key, values in params]


def is_text(key: str) -> bool:
    """Tell whether the key's value is taken as it was typed."""
    return key in (*_TEXTS, "command") or key.startswith(("columns.", "where."))


def header_of(name: str) -> str:
    """Return the header that a key below ``where`` stands for."""
    is_encoded = name.startswith(_ENCODED)
    return bytes.fromhex(name.removeprefix(_ENCODED)).decode() if is_encoded else name


def _plain(override: str, sweep: bool) -> str:
    if found := _WHERE.match(override):
        header = _parsed(found[1], override) if found[1] else found[2].strip()
        name = header if re.fullmatch("[A-Za-z]+", header) else _ENCODED + header.encode().hex()
        return f"where.{name}={_literals(found[3], is_list=sweep)}"
    if override.startswith("~"):
        return override
    spelling, equals, text = override.partition("=")
    if not equals:
        raise SettingError(f"{override!r} is not of the form KEY=VALUE, such as epsilon=0.1")
    key = re.sub(r"^defaults(?=\.|$)", DEFAULTS_KEY, spelling.lstrip("+"))
    if key in FUNCTION_KEYS and ":" in text:
        return f"{key}={_functions(key, text)}"
    if key == "command":
        return f"{key}={_literals(text, is_list=False)}"
    if is_text(key) and text != "null" and not text.startswith(("'", '"')):
        is_list = sweep and key in _LISTS and not user_path(text).exists()
        return f"{key}={','.join(map(_quoted, text.split(',') if is_list else [text]))}"
    value = _parsed(text, override)
    if key in groups() and isinstance(value, Real | None):  # Hydra takes only a text for an option
        return "preset=[]" if override == "preset=null" else f"{key}={_quoted(text)}"
    is_below_open_key = key.partition(".")[0] in OPEN_KEYS and ("." in key or "{" in text)
    return f"{key}={text}" if is_below_open_key or is_text(key) else override


def _literals(text: str, is_list: bool) -> str:
    """Quote a text in which nothing is Hydra's, unless it has its quotes."""
    if _QUOTED_LIST.fullmatch(text):
        return text
    values = text.split(",") if is_list else [text]
    return ",".join(each if each == "null" else _quoted(literal(each)) for each in values)


def _functions(key: str, text: str) -> str:
    values = re.findall(r"""'((?:\\.|[^'])*)'|"([^"]*)"|([^,]+)""", text)
    names = [single.replace("\\'", "'") or double or bare for single, double, bare in values]
    if key == "search":
        names = [_as_option(name) if ":" in name else name for name in names]
    return ",".join(name if name == "null" else _quoted(name) for name in names)


def _as_option(function: str) -> str:
    """Add ``FILE.py:FUNCTION`` to the group `search`, under a name without a slash."""
    name, keys = quote(function, safe=":"), {"search": literal(function)}
    ConfigStore.instance().store(name, keys, group="search", package="_global_")
    return name


def to_overrides(keys: Mapping[str, object]) -> list[str]:
    """Spell Python's keyword arguments as overrides. A list, array or series is a sweep.

    >>> to_overrides({"epsilon": [0.1, 1], "out": "a,b"})
    ['epsilon=0.1,1', "out='a,b'"]
    """
    return [
        f"{_spell_key(key)}={_spell(key, value)}"
        for key, value in flatten(keys)
        if not (isinstance(value, Mapping) and key in ("defaults", *OPEN_KEYS))
    ]


def reading_overrides(options: Mapping[str, Any]) -> list[str]:
    """Spell the keywords of `load` as overrides. No text is a sweep or an interpolation.

    >>> reading_overrides({"capacity": "7,5kW", "defaults": {"Min usage": 1}})
    ["capacity='7,5kW'", 'defaults.min_usage=1']
    """
    overrides = []
    for key, value in flatten(asdict(Reading(**options))):
        if value is not None and value is not False and value != {}:
            text = _quoted(literal(value)) if isinstance(value, str) else value
            overrides.append(f"{_spell_key(key)}={text}")
    return overrides


def flatten(keys: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values of nested mappings under dotted keys."""
    for key, value in keys.items():
        if isinstance(value, Mapping) and value:
            yield from flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _spell_key(key: str) -> str:
    return f"where.{_quoted(key.removeprefix('where.'))}" if key.startswith("where.") else key


def _spell(key: str, value: Any) -> str:
    dimensions = getattr(value, "ndim", None)
    if dimensions and dimensions > 1:
        raise SettingError(f"{key} must be a value or a list, not a table")
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and dimensions != 0:
        # Iterating a series would widen float32's 0.1 to 0.10000000149.
        values = list(value.to_numpy() if hasattr(value, "to_numpy") else value)
        if not values:
            raise SettingError(f"{key} lists no values")
        return ",".join(_spell(key, each) for each in values)
    if value is None:
        return "null"
    text = os.fsdecode(value) if isinstance(value, os.PathLike | bytes) else str(value)
    if key.startswith("params.") and not isinstance(value, Real) and not hasattr(value, "dtype"):
        if not isinstance(value, str | os.PathLike):
            raise SettingError(f"{key} must be a number, a text or a truth value, not {text}")
        return _quoted(literal(text))
    if key == "command" or key.startswith(("columns.", "where.")):
        return _quoted(literal(text))
    is_function = key in FUNCTION_KEYS and ":" in text
    return _quoted(text) if is_text(key) or is_function else text


def literal(text: str) -> str:
    """Keep Hydra from taking a ``${...}`` for one of its keys."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)  # backslashes before it are escapes too


def _parsed(value: str, override: str) -> Any:
    try:
        return OverridesParser.create().parse_override(f"key={value}").value()
    except HydraException:
        raise SettingError(
            f"cannot read {override!r}; give a value, or with -m several: 1,2,3"
        ) from None


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()
