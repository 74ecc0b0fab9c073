"""What a run over shards keeps in storage, so that a rerun can skip what is done."""

import hashlib
import json
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import gluonts_renewal
from gluonts_renewal.files import UNFINISHED, atomic_path, is_address, make_folder

_KEY_LENGTH = 20


def release() -> str:
    return gluonts_renewal.__version__


def key_of(*inputs: object) -> str:
    """A name for the result of these inputs in this release, from their ``repr``."""
    text = repr((release(), *inputs))
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:_KEY_LENGTH]


def open_workspace(folder: Path, *inputs: object) -> Path:
    """The subfolder for these inputs. Those for earlier inputs are removed."""
    workspace = folder / key_of(*inputs)
    make_folder(workspace)
    # On an object store, a folder exists only while it holds a file.
    if not (mark := workspace / "started").exists():
        mark.write_bytes(b"")
    for other in folder.iterdir():
        if other.name != workspace.name and re.fullmatch(f"[0-9a-f]{{{_KEY_LENGTH}}}", other.name):
            remove_folder(other)
    return workspace


def remove_folder(folder: Any) -> None:
    if is_address(folder):
        with suppress(FileNotFoundError):
            folder.fs.rm(folder.path, recursive=True)
    else:
        shutil.rmtree(folder, ignore_errors=True)


def is_written(file: Path) -> bool:
    """Whether the file exists, and was not cut short on storage that cannot rename."""
    return file.exists() and not file.with_name(file.name + UNFINISHED).exists()


def remember(file: Path, value: Any) -> None:
    with atomic_path(file) as scratch:
        scratch.write_bytes(json.dumps(value).encode())


def recall(file: Path) -> Any:
    """What `remember` wrote, or None if the work has to be done again."""
    try:
        return json.loads(file.read_bytes())
    except (FileNotFoundError, ValueError):
        return None
