"""What the import contract cannot say."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

from tests.support import ROOT

PACKAGE = ROOT / "cecsp"
MODULES = sorted(PACKAGE.rglob("*.py"))


def folder_of(name):
    path = ROOT.joinpath(*name.split("."))
    while not path.is_dir():
        path = path.parent
    return path


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_no_two_folders_import_each_other():
    imports = {}
    for path in MODULES:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("cecsp"):
                folders = {folder_of(f"{node.module}.{alias.name}") for alias in node.names}
                # The top folder holds the public names, and a few modules that every layer reads.
                imports.setdefault(path.parent, set()).update(folders - {path.parent, PACKAGE})
    assert len(imports) > 20
    TopologicalSorter(imports).prepare()  # raises on a cycle


def test_no_two_classes_have_one_name():
    names = [
        node.name
        for path in MODULES
        if path.name != "checker.py"  # it stands alone
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    ]
    assert repeated(names) == []
