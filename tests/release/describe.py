"""Prints, as JSON, what the Seedloft on the path offers to programs. A release and today's code both run it."""

import dataclasses
import inspect
import io
import json
import sys
import typing
from contextlib import redirect_stdout, suppress

import typer

import archive_tools
from archive_tools.cli.main import cli, main


def flags(command, words="seedloft"):
    """Yield each command, the place of each argument, and each flag with whether it takes a value."""
    yield words
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    yield from (f"{words} argument {place}" for place in range(len(arguments)))
    for option in (each for each in command.params if each not in arguments):
        yield from (f"{words} {name}{'' if option.is_flag else ' VALUE'}" for name in option.opts)
    for name, each in getattr(command, "commands", {}).items():
        yield from flags(each, f"{words} {name}")


def python_names():
    for name in archive_tools.__all__:
        value = getattr(archive_tools, name)
        yield name
        if inspect.isclass(value):
            yield from (f"{name} is a {base.__name__}" for base in value.__mro__[1:])
        if inspect.isfunction(value):
            yield from (f"{name}: {each}" for each in parameters(inspect.signature(value)))


def parameters(signature):
    for place, each in enumerate(signature.parameters.values()):
        if each.kind is each.VAR_KEYWORD:
            for typed_dict in typing.get_args(each.annotation):
                yield from (f"{key}=" for key in typed_dict.__annotations__)
        if each.kind in (each.POSITIONAL_ONLY, each.POSITIONAL_OR_KEYWORD, each.VAR_POSITIONAL):
            yield f"argument {place}"
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY):
            yield f"{each.name}="
        if each.default is not each.empty:
            yield f"{each.name} defaults to {each.default!r}"
    if dataclasses.is_dataclass(signature.return_annotation):
        yield from (f"returns .{field.name}" for field in dataclasses.fields(signature.return_annotation))


def printed(line):
    out = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
    sys.argv = ["seedloft", *line.split(), "--json"]
    with redirect_stdout(out), suppress(SystemExit):
        main()
    text = out.buffer.getvalue()
    try:
        return json.loads(text)
    except ValueError:
        return [json.loads(each) for each in text.splitlines()]


if __name__ == "__main__":
    outputs = {line: printed(line) for line in sys.argv[1:]}
    offered = {"flags": list(flags(typer.main.get_command(cli))), "python": list(python_names()), "outputs": outputs}
    print(json.dumps(offered))
