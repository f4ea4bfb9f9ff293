"""The examples of the reference pages run, in order, and print what the pages show."""

import doctest
import re
import shlex
import shutil
from pathlib import Path

import pytest

import cecsp
from cecsp.cli import main
from tests.support import ROOT, manual

FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
BLOCK = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    "reference.md",
    "formats.md",
    "exports.md",
    "objectives.md",
    "proofs.md",
    "own-methods.md#Your own test or branching rule",
    "method.md#General tasks",
]


@pytest.mark.parametrize("page", PAGES)
def test_examples(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "data" / "examples", tmp_path / "data" / "examples")
    monkeypatch.chdir(tmp_path)
    blocks = BLOCK.findall(manual(page))
    assert blocks
    names = {}
    for language, title, text in blocks:
        if title:
            Path(title).parent.mkdir(exist_ok=True)
            Path(title).write_text(text, "utf-8")
        elif language == "console":
            for example in text.split("$ cecsp ")[1:]:
                command, _, shown = example.partition("\n")
                main(shlex.split(command))
                printed = "".join(capsys.readouterr())
                assert doctest.OutputChecker().check_output(shown, printed, FLAGS), printed
        else:
            session = doctest.DocTestParser().get_doctest(text, names, page, page, 0)
            assert session.examples
            assert not doctest.DocTestRunner(verbose=False).run(session, clear_globs=False).failed
            names = session.globs


def test_every_public_name_exists_and_is_documented():
    page = manual("reference.md")
    for name in cecsp.__all__:
        assert getattr(cecsp, name).__name__ == name
        assert re.search(rf"^\| (`\w+`, )?`{name}\b", page, re.MULTILINE), name
