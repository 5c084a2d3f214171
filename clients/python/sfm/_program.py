"""Finds the sfm program."""

import functools
import os
import shutil

from ._errors import EngineError


def find(given: str | os.PathLike[str] | None) -> str:
    """The program given, or else that of $SFM, of this package's wheel, or of the PATH."""
    chosen = os.fspath(given) if given is not None else os.environ.get("SFM")
    if chosen:
        if found := shutil.which(os.path.expanduser(chosen)):
            return found
        source = "the environment variable SFM" if given is None else "`program`"
        raise EngineError(f"{source} is {chosen!r}, which is not a program: give the whole path of sfm")
    if found := _in_wheel() or shutil.which("sfm"):
        return found
    raise EngineError(
        "cannot find the sfm program: run `pip install .` in sfm's source folder, "
        "or give the program's path as Session(program=...) or in the environment variable SFM"
    )


@functools.cache
def _in_wheel() -> str | None:
    """pip's folder for programs is often off the PATH, as in a notebook, so this asks pip's own record."""
    from importlib import metadata

    for package in metadata.distributions(name="sfm"):
        for file in package.files or []:
            if file.name in ("sfm", "sfm.exe") and os.path.isfile(path := str(file.locate())):
                return os.path.normpath(path)
    return None
