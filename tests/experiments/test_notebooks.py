import shutil
from pathlib import Path

import nbformat
import pytest

from experiments.refresh_notebooks import refresh

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def outputs(path):
    cells = nbformat.read(path, as_version=4).cells
    return [output for cell in cells for output in cell.get("outputs", [])]


def pictures(path):
    return sum("image/png" in output.get("data", {}) for output in outputs(path))


def write_notebook(path, source):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)]), path)
    return path


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_shows_its_figures_when_browsed(path, tmp_path):
    shutil.copytree(ROOT / "results" / "reference", tmp_path / "results" / "reference")
    (tmp_path / "notebooks").mkdir()
    copy = Path(shutil.copy(path, tmp_path / "notebooks"))
    refresh(copy)
    assert pictures(path) == pictures(copy) > 0, "run experiments/refresh_notebooks.py"


def test_warnings_stay_out_of_a_notebook(tmp_path):
    source = "import warnings; warnings.warn('careful'); print('kept')"
    refresh(path := write_notebook(tmp_path / "a.ipynb", source))
    assert [output.text for output in outputs(path)] == ["kept\n"]


def test_a_notebook_that_prints_a_path_is_left_unchanged(tmp_path):
    path = write_notebook(tmp_path / "a.ipynb", "import sys; print(sys.executable)")
    with pytest.raises(SystemExit, match="prints a path"):
        refresh(path)
    assert outputs(path) == []
