"""Reading options that are given by name, as keywords or as hyperparameters."""

from collections.abc import Mapping
from typing import Any

from gluonts_renewal.errors import unknown_name
from gluonts_renewal.tables.options import READING_KEYWORDS, ReadOptions


def reading_keywords(keywords: Mapping[str, Any]) -> ReadOptions:
    for name in keywords:
        if name not in READING_KEYWORDS:
            raise unknown_name("reading option", name, READING_KEYWORDS)
    return ReadOptions(**keywords)
