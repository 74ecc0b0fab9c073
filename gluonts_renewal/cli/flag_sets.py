"""Sets of flags that a command receives as one object."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., None]


def with_flag_set(
    command: Command,
    parameter: str,
    flags: Mapping[str, Any],
    defaults: Mapping[str, Any],
    build: Callable[..., Any],
) -> Command:
    """Show Typer ``flags`` in place of ``parameter``, which ``build`` makes of them."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        built = build(**{name: arguments.pop(name) for name in flags})
        command(**{parameter: built}, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [each.replace(kind=keyword) for each in own if each.name != parameter]
    parameters += [
        inspect.Parameter(name, keyword, default=defaults[name], annotation=flag)
        for name, flag in flags.items()
    ]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run
