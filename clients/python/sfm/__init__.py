"""Run sfm, a language for size-structured population models, from Python.

>>> with Session() as s:
...     s["x"] = [1, 2, None]
...     s.run("2 * x")
[2.0, 4.0, None]
"""

from typing import Any

from ._containers import Keyed, Table
from ._decode import Object
from ._errors import EngineError, SfmError, SfmNote, SfmWarning
from ._session import Session

__all__ = ["EngineError", "Keyed", "Object", "Session", "SfmError", "SfmNote", "SfmWarning", "Table"]

# Tracebacks and pickles then hold the public names, which do not change.
for _name in __all__:
    globals()[_name].__module__ = __name__


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext sfm` calls."""
    from ._magic import Cells

    shell.register_magic_function(Cells(shell).magic, "line_cell", "sfm")
