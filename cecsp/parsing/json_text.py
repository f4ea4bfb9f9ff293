"""JSON text, with errors that name the place."""

import json
import re
import reprlib
from collections import Counter
from typing import Any

from cecsp.model.errors import InstanceError


def resembles(text: str) -> bool:
    """Tell whether the text begins as an object does, or a list of objects."""
    return bool(re.match(r"\s*(\[\s*)?\{", text))


def decode(text: str) -> Any:
    """Return the JSON value, refusing a key that an object gives twice."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        ends_early = not text[error.pos :].strip() or text.count("{") > text.count("}")
        cause = "the file looks truncated; save it again" if ends_early else "correct it there"
        raise InstanceError(
            f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}); {cause}"
        ) from None
    except InstanceError:
        raise
    except (RecursionError, ValueError):
        raise InstanceError("the JSON is nested too deeply, or a number is too long") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        owner = f" in {reprlib.repr(data['name'])}" if "name" in data else ""
        raise InstanceError(f"the field {key!r} is given twice{owner}; remove one")
    return data
