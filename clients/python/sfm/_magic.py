"""`%%sfm` cells, for IPython and Jupyter."""

from typing import Any

from ._engine import Json
from ._errors import EngineError, SfmError
from ._session import Session


class Cells:
    def __init__(self, shell: Any) -> None:
        self._shell = shell
        self._session = Session()

    def magic(self, line: str, cell: str | None = None) -> Session | None:
        """`%%sfm` runs a cell of sfm. `s = %sfm` gives the session that such cells share."""
        if line.strip():
            raise ValueError("nothing may follow %sfm on its line: put code on the lines below %%sfm")
        if cell is None:
            return self._session
        try:
            self._session._run(cell, {"as": ["text", "html", "svg"]}, self._show)
        except (SfmError, EngineError) as error:
            lines = f"{type(error).__name__}: {error}".split("\n")
            if isinstance(error, EngineError):
                lines.append("`%reload_ext sfm` starts a new session.")
            # IPython shows this in place of a traceback, which would hold only this package's code.
            vars(error)["_render_traceback_"] = lambda: lines
            raise
        return None

    def _show(self, result: Json) -> None:
        forms = {"text/plain": result["text"]}
        # Jupyter strips SVG from the HTML of a notebook that is not trusted, but shows it as an image.
        if "svg" in result:
            forms["image/svg+xml"] = result["svg"]
        elif "html" in result:
            forms["text/html"] = result["html"]
        self._shell.display_pub.publish(forms)
