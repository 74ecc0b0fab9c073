"""Errors that a user can put right, and the options that errors and notices are about.

A message refers to an option with `option`, and does not know how its reader would type it. Each
front end has the message `spelled`: with flags, with keywords or with hyperparameters.
"""

import json
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType
from typing import Any

# Unicode reserves this character for a program's own use, so it is in no user's text.
_MARK = "\ufdd0"
_FLAGS = {
    "attributes": "attribute",
    "categories": "category",
    "covariates": "covariate",
    "models": "model",
    "num_samples": "paths",
}
_HYPERPARAMETERS = {"horizon": "prediction_length", "model": "preset"}


class RenewalError(ValueError):
    """Bad input or a bad option. The message names the cause and the remedy."""

    @property
    def message(self) -> str:
        """The text with its options still open, for `spelled` or for a further error."""
        return super().__str__()

    def __str__(self) -> str:
        return spelled(self.message)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"


class EmptyTable(RenewalError):
    """A table without rows of demand. Among shards, it is passed over."""

    def __init__(self, message: str = "The table has a header and no rows.") -> None:
        super().__init__(message)


def option(keyword: str, value: Any = None) -> str:
    """Refer to an option by its Python keyword, and perhaps to a value for it.

    >>> notice = f"{option('blanks', 'zero')} changes that, as does {option('date_column')}."
    >>> spelled(notice, as_flag)
    '--blanks zero changes that, as does --date-column.'
    >>> spelled(notice)
    "blanks='zero' changes that, as does `date_column`."
    """
    return f"{_MARK}{json.dumps([keyword, value], default=str)}{_MARK}"


def as_keyword(keyword: str, value: Any) -> str:
    return f"`{keyword}`" if value is None else f"{keyword}={value!r}"


def as_flag(keyword: str, value: Any) -> str:
    flag = f"--{_FLAGS.get(keyword, keyword).replace('_', '-')}"
    if value is False:
        return f"--no-{flag[2:]}"
    if value is None or value is True:
        return flag
    return f'{flag} "{value}"' if " " in str(value) else f"{flag} {value}"


def as_hyperparameter(keyword: str, value: Any) -> str:
    return as_keyword(_HYPERPARAMETERS.get(keyword, keyword), value)


def spelled(message: str, spelling: Callable[[str, Any], str] = as_keyword) -> str:
    """An error's message or a notice, with each `option` as its reader would type it."""
    parts = message.split(_MARK)
    parts[1::2] = [spelling(*json.loads(part)) for part in parts[1::2]]
    return "".join(parts)


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> RenewalError:
    """The error for a name that is not among ``choices``, with the nearest one.

    >>> print(unknown_name("modulator", "ewm", ["static", "ewma"]))
    Unknown modulator 'ewm'. Did you mean 'ewma'? The choices are: static, ewma.
    """
    spellings = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), spellings, n=1)
    hint = f" Did you mean {spellings[nearest[0]]!r}?" if nearest else ""
    names = list(spellings.values())
    listed = ", ".join(names if len(names) <= 40 else [*names[:20], "...", *names[-20:]])
    return RenewalError(f"Unknown {kind} {name!r}.{hint} The choices are: {listed}.")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with an extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise RenewalError(
            f"This needs the '{extra}' extra ({error}). "
            f"Install it with: pip install 'gluonts-renewal[{extra}]'"
        ) from error
