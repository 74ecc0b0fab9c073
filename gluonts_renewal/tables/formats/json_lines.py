"""JSON Lines: GluonTS entries, or one row of a table on each line."""

import io
import json
import re
from pathlib import Path
from typing import Any

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.tables.formats.encoding import find_encoding, open_bytes
from gluonts_renewal.tables.options import ReadOptions


def read_json_lines(path: Path, options: ReadOptions, notices: list[str]) -> list[dict[str, Any]]:
    records = []
    with io.TextIOWrapper(open_bytes(path), find_encoding(path, options.encoding, notices)) as file:
        number = 0
        try:
            for number, line in enumerate(file, start=1):  # noqa: B007 (the error names it)
                if text := line.strip().lstrip("\ufeff"):
                    records.append(dict(json.loads(text)))
        except (ValueError, TypeError) as error:
            raise RenewalError(
                f"Line {number} is not a JSON object ({error}). JSON Lines has one on each line."
            ) from error
    return records


def stated_freq(path: Path) -> str | None:
    """GluonTS keeps the frequency of a data set in a file beside its train and test folders."""
    for folder in (path.parent, path.parent.parent, path.parent.parent / "metadata"):
        if (metadata := folder / "metadata.json").is_file():
            text = metadata.read_bytes().decode(errors="replace")
            if stated := re.search(r'"freq"\s*:\s*"([^"]+)"', text):
                return stated[1]
    return None
