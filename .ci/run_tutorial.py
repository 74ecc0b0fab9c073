"""Run the tutorial notebook in a copy of its folder, and keep its new outputs."""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).resolve().parents[1] / "docs" / "tutorial" / "tutorial.ipynb"

os.environ["TTY_COMPATIBLE"] = "0"  # Keeps progress bars out of the outputs.
notebook = nbformat.read(NOTEBOOK, as_version=4)
with TemporaryDirectory() as scratch:
    shutil.copytree(NOTEBOOK.parent, scratch, dirs_exist_ok=True)
    client = NotebookClient(notebook, record_timing=False, coalesce_streams=True)
    client.execute(cwd=scratch)
nbformat.write(notebook, NOTEBOOK)
