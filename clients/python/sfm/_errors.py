"""sfm's errors and notes, as Python's exceptions and warnings."""

import inspect
import warnings
from typing import Any


class SfmError(Exception):
    """sfm refused some code or a value. The session is as it was before.

    The place is None where there is none. Lines and columns count from 1.
    """

    def __init__(self, event: dict[str, Any], excerpt: str = "") -> None:
        super().__init__(event, excerpt)
        self.code: str = event["code"]
        self.message: str = event["message"]
        self.help: str | None = event.get("help")
        self.file: str | None = event.get("file")
        self.line: int | None = event.get("line")
        self.column: int | None = event.get("column")
        self.end_line: int | None = event.get("end_line")
        self.end_column: int | None = event.get("end_column")
        self._excerpt = excerpt

    def __str__(self) -> str:
        place = self.line and f"at {self.file}, line {self.line}, column {self.column}"
        lines = [f"{self.message} [{self.code}]", place, self._excerpt, self.help and f"help: {self.help}"]
        return "\n".join(line for line in lines if line)


class EngineError(RuntimeError):
    """The sfm program cannot be found, or is no longer running."""


class SfmWarning(UserWarning):
    """A reason to doubt a result."""


class SfmNote(UserWarning):
    """Something that sfm did unasked, such as leaving out missing values."""


def error_from(event: dict[str, Any], request: dict[str, Any]) -> SfmError:
    """The error, quoting its line if that is in the request's own code."""
    if "code" not in request or not event.get("line") or event.get("file") != request.get("name"):
        return SfmError(event)
    lines = request["code"].replace("\r\n", "\n").replace("\r", "\n").split("\n")
    line = "".join(lines[event["line"] - 1 : event["line"]]).replace("\t", " ")
    end = event["end_column"] if event["end_line"] == event["line"] else len(line) + 1
    marks = " " * (event["column"] - 1) + "^" * max(end - event["column"], 1)
    return SfmError(event, f"    {line}\n    {marks}")


def warn(note: dict[str, Any]) -> None:
    """Blames the first caller outside this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(note["message"], SfmWarning if note["level"] == "warning" else SfmNote, stacklevel=level)
