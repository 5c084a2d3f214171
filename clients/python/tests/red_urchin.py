"""Run by an interpreter that has only the wheel: its program and its package do the red urchin example."""

import importlib.util
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import sfm

assert not any(map(shutil.which, ["cargo", "rustc", "sfm"])), "the PATH should hold no Rust and no sfm"
assert "SFM" not in os.environ
assert importlib.util.find_spec("pandas") is None
assert Path(sfm.__file__).is_relative_to(sys.prefix)
assert Path(sfm.__file__).with_name("py.typed").exists()

subprocess.run([Path(sysconfig.get_path("scripts"), "sfm"), "new", "red_urchin"], check=True)
(script,) = Path().rglob("red_urchin.sfm")
with sfm.Session() as s:
    table = s.run(script.read_text(encoding="utf-8"), echo=True, folder=script.parent)
    natural, harvest = s["natural"], s["harvest"]

# The data were simulated from the values in `truth`.
truth = dict(zip(table["name"], table["truth"], strict=True))
assert natural["converged"]
assert harvest["converged"]
for name in ["mu_L", "sd_L", "K", "Z"]:
    assert abs(natural["estimate"][name] - truth[name]) < 3 * natural["se"][name], name
