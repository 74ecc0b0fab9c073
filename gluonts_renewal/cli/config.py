"""Which model to run: a config file, with the flags on top."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gluonts_renewal.errors import RenewalError
from gluonts_renewal.files import read_json_object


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
    settings = read_json_object(config) if config else {}
    flags = {"preset": model, "prediction_length": horizon, "seed": seed}
    settings = {"seed": 0} | settings | {k: v for k, v in flags.items() if v is not None}
    name = str(settings.pop("preset", "default"))
    length = settings.pop("prediction_length", None)
    # SageMaker's hyperparameters are all strings, and the same file serves there.
    if isinstance(length, str) and length.isdecimal():
        length = int(length)
    return ModelChoice(name, length, settings)
