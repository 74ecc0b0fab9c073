"""Which model to run: a config file, with the flags on top."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gluonts_renewal.errors import RenewalError


@dataclass(frozen=True)
class ModelChoice:
    """The arguments of `build_model`. ``horizon`` is None if nothing gave one."""

    name: str
    horizon: int | None
    hyperparameters: dict[str, Any]

    def required_horizon(self) -> int:
        if self.horizon is None:
            raise RenewalError("Say how many periods to forecast, as in --horizon 6.")
        return self.horizon


def choose_model(
    model: str | None, config: Path | None, horizon: int | None, seed: int | None
) -> ModelChoice:
    settings = _read_config(config) if config else {}
    flags = {"preset": model, "prediction_length": horizon, "seed": seed}
    settings = {"seed": 0} | settings | {k: v for k, v in flags.items() if v is not None}
    name = str(settings.pop("preset", "default"))
    length = settings.pop("prediction_length", None)
    # SageMaker's hyperparameters are all strings, and the same file serves there.
    if isinstance(length, str) and length.isdecimal():
        length = int(length)
    return ModelChoice(name, length, settings)


def _read_config(path: Path) -> dict[str, Any]:
    try:
        settings = json.loads(path.read_bytes())
    except ValueError as error:
        raise RenewalError(f"{path} is not valid JSON: {error}.") from error
    if not isinstance(settings, dict):
        raise RenewalError(f'{path} must hold one JSON object, such as {{"preset": "RNN NB-NB"}}.')
    return settings
