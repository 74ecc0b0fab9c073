"""Writing a file whole or not at all, and reading settings from one."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gluonts_renewal.errors import RenewalError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which replaces ``path`` if all goes well."""
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def read_json_object(path: Path) -> dict[str, Any]:
    try:
        value = json.loads(path.read_bytes())
    except ValueError as error:
        raise RenewalError(f"{path} is not valid JSON: {error}.") from error
    if not isinstance(value, dict):
        raise RenewalError(f'{path} must hold one JSON object, as in {{"name": "value"}}.')
    return value
