"""Words the mistakes in a configuration: where each is, which key it concerns, and what is allowed."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError


def explain(error: ValidationError, model: type[BaseModel], file: Path) -> str:
    """Return one line for each mistake, which names the file and the key, or else the variable."""
    lines = []
    for mistake in error.errors():
        place = mistake["loc"]
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")
        variable = f"SEEDLOFT_{key.upper().replace('.', '__')}"
        if mistake["type"] == "extra_forbidden":
            cause = f"there is no such key; the keys are {', '.join(_keys(model, place[:-1]))}"
        elif mistake["type"] == "missing":
            cause = "this key is required"
        elif mistake["type"] == "value_error":
            cause = str(mistake["ctx"]["error"])
        else:
            wanted = mistake["msg"].replace("Input should", "it should").partition(", unable to")[0]
            cause = f"{wanted}, not {mistake['input']!r}"
        where = [variable] if os.environ.get(variable) else [str(file), key]
        lines.append(": ".join(filter(None, [*where, cause])))
    return "\n".join(lines)


def _keys(model: type[BaseModel], place: Sequence[int | str]) -> list[str]:
    """List the keys that the section at this place takes."""
    for part in place:
        if isinstance(part, str):
            model = _model_in(model.model_fields[part].annotation) or model
    return [name for name in model.model_fields if name != "config"]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    """Find the section's class within a type such as `tuple[Job, ...]`."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
