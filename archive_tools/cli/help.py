"""Writes plain `--help` pages, in sections. Typer's own import Rich, which is slow, and show Python's types."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

from archive_tools.cli.commands.inventory import LISTING_NAMES

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Row = tuple[str, str, str]  # section, term, explanation


class Commands(typer.Typer):
    """Groups commands under plain help pages. `rich_help_panel` names the section of a command or option."""

    def __init__(self, help: str, *, add_completion: bool = False) -> None:
        super().__init__(
            cls=_Group,
            help=help,
            no_args_is_help=True,
            add_completion=add_completion,
            pretty_exceptions_enable=False,
            rich_markup_mode=None,
            context_settings={"max_content_width": 120, "help_option_names": ["--help", "-h"]},
        )

    def command(self, name: str | None = None, **details: Any) -> Callable[[_Function], _Function]:
        return super().command(name, cls=_Command, **details)


class _Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*(str(each.metavar) for each in self.params if isinstance(each, TyperArgument)), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments_first = sorted(self.get_params(ctx), key=lambda each: not isinstance(each, TyperArgument))
        _write(formatter, map(_parameter_row, arguments_first))


class _Group(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """Find the command that the first word names. If it names a listing instead, say how to get that."""
        name = args[0].lower()
        if ctx.parent is None and name in LISTING_NAMES and not ctx.resilient_parsing:
            ctx.fail(f"No such command {args[0]!r}. Did you mean `seedloft inventory {name}`?")
        return super().resolve_command(ctx, args)

    def format_options(self, ctx: Any, formatter: Any) -> None:
        commands = [_command_row(name, command) for name, command in self.commands.items()]
        _write(formatter, [*commands, *map(_parameter_row, self.get_params(ctx))])


def _command_row(name: str, command: Any) -> _Row:
    return command.rich_help_panel or "Commands", name, command.help.partition("\n\n")[0]


def _parameter_row(parameter: Any) -> _Row:
    if isinstance(parameter, TyperArgument):
        return "Arguments", str(parameter.metavar).strip("[]."), parameter.help or ""
    names = sorted(parameter.opts, key=len, reverse=True)  # those of --help come in a different order each time
    term = ", ".join(names) + ("" if parameter.is_flag else f" {parameter.metavar}")
    default = f" Default: {parameter.show_default}." if isinstance(parameter.show_default, str) else ""
    required = " Required." if parameter.required else ""
    return parameter.rich_help_panel or "Options", term, parameter.help + default + required


def _write(formatter: Any, rows: Iterable[_Row]) -> None:
    listed = list(rows)
    for section in dict.fromkeys(section for section, _, _ in listed):
        with formatter.section(section):
            formatter.write_dl([(term, text) for each, term, text in listed if each == section])
