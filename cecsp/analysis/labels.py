"""Short names for runs. Each function takes one row per run, and names what tells them apart."""

import json
import re
import shlex
from collections import Counter
from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any, Final

import pandas as pd

from cecsp.analysis.meaning import uses_tree
from cecsp.analysis.tidying import clipped, one_line
from cecsp.harness.store import is_ours
from cecsp.settings import BRANCHING_RULES, CHOICES

METHOD: Final = ["search", "method", "extra_test", "branching"]
"""The columns that say what ran, apart from its params."""

LONGEST_FOLDER: Final = 20
"""If a folder's name is longer, labels keep only the words in which the names differ."""

_LONGEST_PART: Final = 40  # of a name, or of the value of a parameter
_OUR_WORDS: Final = (*CHOICES["search"], *CHOICES["test"], *BRANCHING_RULES)
_SCRIPT: Final = re.compile(r"[^-{][^{=\s]*\.[A-Za-z]\w*")


def run_labels(runs: pd.DataFrame) -> pd.Series:
    """Return a label for each run, and no two alike. A row with `seeds` above 1 is a pool."""
    is_tree = uses_tree(runs)
    is_pool = runs.get("seeds", pd.Series(1, runs.index)) > 1
    tests = map(_tests, runs["test"], _function_names(runs["extra_test"]))
    parts = [
        _method_names(runs),
        pd.Series(list(tests), runs.index).where(is_tree, ""),
        _branching(runs),
        _params(runs),
        runs["objective"].replace("none", ""),
        _if_it_varies(runs.loc[is_tree, "epsilon"], "ε={:g}"),
        _if_it_varies(runs.loc[is_ours(runs), "solver"], "{}"),
        _if_it_varies(runs["time_limit"], "{:g} s"),
        _if_it_varies(runs["gap_limit"], "gap {:g}"),
        _if_it_varies(runs.loc[~is_pool, "seed"], "seed {}"),
    ]
    if is_pool.any():
        parts.append(runs.loc[is_pool, "seeds"].map("{} seeds".format))
    return _told_apart(_joined(parts, runs.index), runs)


def method_labels(runs: pd.DataFrame) -> pd.Series:
    """Return labels without any setting: runs share one if they share `METHOD` and params."""
    keys = [*METHOD, "params"]
    methods = runs[keys].drop_duplicates(ignore_index=True)
    extras = _function_names(methods["extra_test"]).map(lambda name: name and f" + {name}")
    parts = [_method_names(methods) + extras, _branching(methods), _params(methods)]
    methods["label"] = _told_apart(_joined(parts, methods.index), methods)
    return runs[keys].merge(methods, how="left")["label"].set_axis(runs.index)


def read_params(text: str) -> dict[str, Any]:
    """Return the content of the column `params`, even if someone has edited it."""
    try:
        params = json.loads(text or "{}")
    except (ValueError, RecursionError):
        params = None
    return params if isinstance(params, dict) else {"params": text}


def _joined(parts: list[pd.Series], index: pd.Index) -> pd.Series:
    labels = [", ".join(filter(None, (part.get(row) for part in parts))) for row in index]
    return pd.Series(list(map(one_line, labels)), index, dtype=str)


def _if_it_varies(values: pd.Series, form: str) -> pd.Series:
    return values.map(form.format) if values.nunique() > 1 else pd.Series()


def _tests(test: str, extra: str) -> str:
    if test == "none":
        return f"only {extra}" if extra else "no test"
    return f"{test} + {extra}" if extra else test


def _branching(runs: pd.DataFrame) -> pd.Series:
    return _function_names(runs["branching"]).map(lambda name: name and f"branching {name}")


def _function_names(names: pd.Series) -> pd.Series:
    """Drop each function's module or file, unless it could then be taken for something else."""
    uses = Counter(name.rpartition(":")[2] for name in names.unique())

    def shortest(name: str) -> str:
        module, _, function = name.rpartition(":")
        is_telling = uses[function] == 1 and function != "solve"
        is_clear = function not in _OUR_WORDS and (module == "__main__" or is_telling)
        return clipped(function if is_clear else name, _LONGEST_PART)

    return names.map(shortest)


def _method_names(runs: pd.DataFrame) -> pd.Series:
    """Name each search, function or command. Namesakes get the words in which they differ."""
    names = _function_names(runs["search"])
    is_command = runs["search"] == "command"
    names = names.mask(is_command, runs["method"].map(_program_and_script))
    for _, methods in runs["method"][~is_ours(runs)].groupby(names):
        common = set.intersection(*(set(_words(method)) for method in methods))
        for row, method in methods.items():
            if own := " ".join(word for word in _words(method) if word not in common):
                names[row] += f" {clipped(own, _LONGEST_PART)}"
    return names


def _words(command: str) -> list[str]:
    try:
        return shlex.split(command)
    except ValueError:
        return command.split()


def _program_and_script(command: str) -> str:
    program, *arguments = _words(command) or ["command"]
    scripts = [word for word in arguments if _SCRIPT.fullmatch(word)]
    if arguments[:1] == ["-m"]:
        scripts = arguments[1:]
    # A Windows path may be split at either kind of slash.
    names = [PureWindowsPath(word).name for word in (program, *scripts[:1])]
    return clipped(" ".join(names), _LONGEST_PART)


def _params(runs: pd.DataFrame) -> pd.Series:
    """Name the params in which the runs of one method differ."""
    shown = pd.Series("", runs.index, dtype=str)
    for _, texts in runs.groupby(METHOD)["params"]:
        all_params = [_as_words(read_params(text)) for text in texts]
        for row, params in zip(texts.index, all_params, strict=True):
            shown[row] = ", ".join(
                f"{name}={clipped(value, _LONGEST_PART)}"
                for name, value in params.items()
                if any(other.get(name) != value for other in all_params)
            )
    return shown


def _as_words(params: Mapping[str, Any]) -> dict[str, str]:
    return {
        name: value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        for name, value in params.items()
    }


def _told_apart(labels: pd.Series, runs: pd.DataFrame) -> pd.Series:
    """Add its folder to each label that occurs twice, and if that does not help, its place."""
    places = pd.Series(range(1, len(runs) + 1), runs.index).astype(str)
    if "folder" in runs:
        folders = runs["folder"].map(str).map(one_line).groupby(labels).transform(_differing_parts)
        labels = labels.mask(labels.duplicated(keep=False), labels + " (" + folders + ")")
    while labels.duplicated().any():
        labels = labels.mask(labels.duplicated(keep=False), labels + " (" + places + ")")
    return labels


def _differing_parts(names: pd.Series) -> list[str]:
    """Drop the words that long names share at either end, lest a legend cut out the others."""
    words = [re.split("([/-])", name) for name in names]
    if names.str.len().max() > LONGEST_FOLDER:
        for end in (-1, 0):
            while min(map(len, words)) > 1 and len({each[end] for each in words}) == 1:
                for each in words:
                    del each[end]
    return ["".join(each) for each in words]
