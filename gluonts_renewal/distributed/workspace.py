"""What a run over shards keeps on disk, so that a rerun can skip what is done."""

import hashlib
import json
import re
import shutil
from importlib.metadata import version
from pathlib import Path
from typing import Any

from gluonts_renewal.files import atomic_path

_KEY_LENGTH = 20


def key_of(*inputs: object) -> str:
    """A name for the result of these inputs in this release, from their ``repr``."""
    text = repr((version("gluonts-renewal"), *inputs))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:_KEY_LENGTH]


def stamp_of(file: Path) -> list[int]:
    """What changes whenever the file does."""
    status = file.stat()
    return [status.st_size, status.st_mtime_ns]


def open_workspace(folder: Path, *inputs: object) -> Path:
    """The subfolder for these inputs. Those for earlier inputs are removed."""
    workspace = folder / key_of(*inputs)
    workspace.mkdir(parents=True, exist_ok=True)
    for other in folder.iterdir():
        if other != workspace and re.fullmatch(f"[0-9a-f]{{{_KEY_LENGTH}}}", other.name):
            shutil.rmtree(other)
    return workspace


def remember(file: Path, value: Any) -> None:
    with atomic_path(file) as scratch:
        scratch.write_text(json.dumps(value))


def recall(file: Path) -> Any:
    """What `remember` wrote, or None if the work has to be done again."""
    try:
        return json.loads(file.read_text())
    except (FileNotFoundError, ValueError):
        return None
