"""What all commands share: help that is laid out by topic, and a check for repeated flags."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand


class Command(TyperCommand):
    """``epilog`` holds an example's arguments, and each flag's ``rich_help_panel`` its topic."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        # Left to itself, the parser keeps the last value of a flag that takes only one.
        *_, given = self.make_parser(ctx).parse_args(args=list(args))
        for flag, count in Counter(given).items():
            if count > 1 and not (flag.multiple or getattr(flag, "is_flag", False)):
                ctx.fail(f"{max(flag.opts, key=len)} takes one value, and has {count}. Keep one.")
        return super().parse_args(ctx, args)

    def get_short_help_str(self, limit: int = 45) -> str:
        # The list of commands wraps a long sentence, where it would be cut short.
        return super().get_short_help_str(limit=200)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Example"):
            formatter.write(f"  {ctx.command_path} {self.epilog}\n")
        topics: dict[str, list[tuple[str, str]]] = {}
        for flag in self.get_params(ctx):
            if record := flag.get_help_record(ctx):
                topic = getattr(flag, "rich_help_panel", None) or "Main options"
                name = record[0] if flag.param_type_name == "option" else str(flag.metavar)
                topics.setdefault(topic, []).append((name, record[1]))
        for topic, records in topics.items():
            with formatter.section(topic):
                formatter.write_dl(records)

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        """The example is at the top already."""
