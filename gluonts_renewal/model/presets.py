"""The paper's models, each a choice of modulator, interval law and size law."""

from typing import Any

_MODULATORS = {"Static": "static", "EWMA": "ewma", "RNN": "rnn"}
_SIZES = {"Po": "poisson", "NB": "negative_binomial"}


def _presets(modulators: list[str], intervals: dict[str, str]) -> dict[str, dict[str, Any]]:
    return {
        f"{modulator} {interval}-{size}": {
            "modulator": _MODULATORS[modulator],
            "interval": intervals[interval],
            "size": _SIZES[size],
            # The paper's figures match fits that ignore the unfinished last interval.
            "censoring": False,
        }
        for modulator in modulators
        for interval in intervals
        for size in _SIZES
    }


DISCRETE_PRESETS = _presets(
    ["Static", "EWMA", "RNN"], {"G": "geometric", "NB": "negative_binomial"}
)
CONTINUOUS_PRESETS = _presets(["Static", "RNN"], {"E": "exponential"})
PAPER_MODELS = (*DISCRETE_PRESETS, *CONTINUOUS_PRESETS)
