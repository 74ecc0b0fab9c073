"""From each earlier format of saved models to the next."""

from typing import Any

import numpy as np

Contents = tuple[dict[str, Any], dict[str, np.ndarray]]


def from_format_1(public_name: str, contents: Contents) -> Contents:
    """A head of format 1 keeps its weights, and forecasts through the package `format1`."""
    if public_name != "RenewalPredictor":
        return contents
    settings, arrays = map(dict, contents)
    settings["prior"] = {**settings.pop("typical"), "common_unit": None}
    if "context" in settings:
        settings["format_1_head"] = settings.pop("context")
    if "weights.words_weight" in arrays:
        arrays["weights.embedding_weight"] = arrays.pop("weights.words_weight")
    return settings, arrays
