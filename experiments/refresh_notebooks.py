"""Execute the notebooks in place: all of them, or those whose paths are given."""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).resolve().parents[1]


def refresh(path: Path) -> None:
    """Renew a notebook's outputs, and keep nothing that tells of this machine."""
    notebook = nbformat.read(path, as_version=4)
    resources = {"metadata": {"path": path.parent}}
    NotebookClient(notebook, timeout=600, record_timing=False, resources=resources).execute()
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        if cell.cell_type == "code":
            # Warnings quote the paths of source files, so they go to the terminal instead.
            sys.stderr.writelines(out.text for out in cell.outputs if out.get("name") == "stderr")
            cell.outputs = [out for out in cell.outputs if out.get("name") != "stderr"]
    text = nbformat.writes(notebook) + "\n"
    for folder in (ROOT, Path(sys.prefix), Path.home()):
        if f"{folder}/" in text and folder != folder.parent:
            raise SystemExit(f"{path.name} prints a path under {folder}, and was left unchanged")
    path.write_text(text, encoding="utf-8")
    print(f"Executed {path.name}")


if __name__ == "__main__":
    for each in [Path(name) for name in sys.argv[1:]] or sorted(ROOT.glob("notebooks/*.ipynb")):
        refresh(each)
