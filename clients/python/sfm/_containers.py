"""The two kinds of sfm value that a plain dict cannot be told from."""

from typing import Any


class Table(dict[str, Any]):
    """A table without pandas: equally long columns, by name."""


class Keyed(dict[Any, Any]):
    """A keyed list without pandas: items by text, or by rising numbers."""
