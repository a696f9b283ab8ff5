"""A pytest plugin that keeps, from one test to the next, what a real process builds only once.

The tests run thousands of commands in one process, each on a catalog that it opens anew. Compiling the same SQL and
building the same command line again would take a third of their time.
"""

from functools import cache

import pytest
import sqlalchemy as sa
import typer.main


class _CompiledStatements:
    """SQLAlchemy's key begins with the engine's own dialect object. Here the dialect's name stands for it."""

    def __init__(self):
        self._compiled = {}

    def get(self, key, default=None):
        return self._compiled.get((key[0].name, *key[1:]), default)

    def __setitem__(self, key, compiled):
        self._compiled[key[0].name, *key[1:]] = compiled


@pytest.fixture(scope="session", autouse=True)
def _reuse():
    create_engine, statements = sa.create_engine, _CompiledStatements()

    def with_shared_statements(*given, **more):
        engine = create_engine(*given, **more)
        if engine.dialect.name == "sqlite":
            engine.update_execution_options(compiled_cache=statements)
        return engine

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sa, "create_engine", with_shared_statements)
        patch.setattr(typer.main, "get_command", cache(typer.main.get_command))
        yield
