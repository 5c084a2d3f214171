"""Notebooks run in a real kernel, and the manual's examples run."""

import re
from pathlib import Path
from typing import Any

import nbformat
import pytest
from nbclient import NotebookClient

CLIENT = Path(__file__).parents[1]

# nbformat has no types.
notebooks: Any = nbformat

# Jupyter's own libraries warn of their own futures.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")


def outputs(notebook: Any, allow_errors: bool = False) -> list[list[Any]]:
    NotebookClient(notebook, kernel_name="python3", allow_errors=allow_errors).execute()
    return [cell.outputs for cell in notebook.cells if cell.cell_type == "code"]


def test_the_example_notebook_shows_tables_and_plots() -> None:
    _, (_, plot), (table,), (estimate,) = outputs(notebooks.read(CLIENT / "example.ipynb", 4))
    assert "<svg" in plot.data["image/svg+xml"]
    assert "<table" in table.data["text/html"]
    # As R's nls gives for these ages.
    assert estimate.data["text/plain"] == "205.8"


def test_an_error_in_a_cell_shows_no_python_and_spares_the_session() -> None:
    cells = ["%load_ext sfm", "%%sfm\nlet a = 6", "%%sfm\nnowhere", "%%sfm\nmean([a * 7, missing])"]
    cells += ["s = %sfm\ns.close()", "%%sfm\n1", "%reload_ext sfm", "%%sfm\n1"]
    notebook = notebooks.v4.new_notebook(cells=[notebooks.v4.new_code_cell(cell) for cell in cells])
    _, _, (error,), (result, note), _, (ended,), _, (again,) = outputs(notebook, allow_errors=True)
    assert "unknown-name" in error.traceback[0]
    assert ".py" not in "".join(error.traceback)
    assert result.data["text/plain"] == "42"
    assert "SfmNote" in note.text
    assert "%reload_ext sfm" in ended.traceback[-1]
    assert again.data["text/plain"] == "1"


def test_the_manual_runs(capsys: pytest.CaptureFixture[str]) -> None:
    page = (CLIENT.parents[1] / "docs" / "python.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"(?s)```python\n(.*?)```", page))
    exec(code, {})  # noqa: S102 (the project's own page)
    printed = capsys.readouterr().out
    claims = re.findall(r"print\(.*\) +# (.*)", code)
    assert claims
    assert [claim for claim in claims if claim not in printed.splitlines()] == []
