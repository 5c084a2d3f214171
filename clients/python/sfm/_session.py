"""The session that users hold."""

import itertools
import os
from collections.abc import Callable, Iterator
from typing import Any

from . import _program
from ._decode import from_result
from ._encode import encode
from ._engine import Engine, Json


class Session:
    """A running sfm, whose names last from one call to the next.

    `program` is the path of sfm. By default it is that in the environment variable SFM, or else the one
    installed with this package, or else the one on the PATH.
    """

    def __init__(self, program: str | os.PathLike[str] | None = None) -> None:
        self._engine = Engine(_program.find(program))
        self._runs = itertools.count(1)

    def run(self, code: str, *, echo: bool = False, folder: str | os.PathLike[str] = ".") -> Any:
        """Runs code, and gives the value of its last expression, or None if it has none.

        With `echo`, each result is also printed. Paths in the code start from `folder`. Code that fails
        raises SfmError and defines nothing.
        """
        last: list[Json] = []

        def on_result(result: Json) -> None:
            last[:] = [result]
            if echo:
                print(result["text"], flush=True)

        self._run(code, {"as": ["value", "text"] if echo else ["value"], "keep": True}, on_result, folder)
        return from_result(last[0]) if last else None

    def _run(
        self, code: str, wanted: Json, on_result: Callable[[Json], None], folder: str | os.PathLike[str] = "."
    ) -> None:
        if not isinstance(code, str):
            raise TypeError(f"code is text, and not {type(code).__name__}: for a file, pass what it holds")
        request = {"op": "run", "code": code, "name": f"<run {next(self._runs)}>", "folder": os.path.abspath(folder)}
        self._engine.ask(request | wanted, on_result)

    def __setitem__(self, name: str, value: object) -> None:
        self._engine.ask({"op": "put", "name": name, "value": encode(value, self._engine, f"`{name}`")})

    def __getitem__(self, name: str) -> Any:
        return from_result(self._engine.result({"op": "get", "name": name, "keep": True}))

    def __iter__(self) -> Iterator[str]:
        """The names defined, oldest first."""
        yield from self._engine.ask({"op": "names"})["names"]

    def close(self) -> None:
        """Ends the program. Values already taken can still be read."""
        self._engine.process.stop()

    def __enter__(self) -> "Session":  # noqa: PYI034 (Python 3.10 has no Self)
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
