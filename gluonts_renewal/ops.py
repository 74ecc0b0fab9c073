"""The few operations that NumPy and MXNet spell differently.

Formulas take the array module ``F``: `mxnet.symbol` in training and `numpy` in forecasting.
"""

from types import ModuleType
from typing import Any

import numpy as np
from scipy import special

Tensor = Any
Module = ModuleType


def softplus(F: Module, x: Tensor) -> Tensor:
    if F is np:
        return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))
    return F.Activation(x, act_type="softrelu")


def gammaln(F: Module, x: Tensor) -> Tensor:
    return special.gammaln(x) if F is np else F.gammaln(x)


def bounded_exp(F: Module, x: Tensor, limit: float) -> Tensor:
    """Nearly ``exp(x)`` for small ``x``, and never beyond ``exp(limit)`` or its inverse."""
    return F.exp(limit * F.tanh(x / limit))
