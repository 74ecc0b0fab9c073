"""Errors that a user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class RenewalError(ValueError):
    """Bad input or a bad option. The message names the cause and the remedy."""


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
