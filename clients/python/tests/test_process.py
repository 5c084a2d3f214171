"""Finding, interrupting and ending the program."""

import _thread
import gc
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
import pytest

import sfm

# Takes hours, unless it is stopped.
ENDLESS = """
model slow { param K = 0.3 in 0..; vary L ~ normal(100, 10); growth(l) = K * (L - l); mortality(l) = 0.2 }
let sample = draw_sizes(slow, 500, bin = 5, seed = 1)
"started"
[fit(sample ~ slow(K = 0.2 + i / 1e7)).nll for i in 1..1e6]
"""

CLIENT = f"""
import signal, sfm
signal.signal(signal.SIGINT, signal.default_int_handler)
s = sfm.Session()
print(s._engine.process.child.pid)
try:
    s.run({ENDLESS!r}, echo=True)
except KeyboardInterrupt:
    print(s.run("6 * 7"))
"""

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals, fork or a shell")


def ends_soon(process: psutil.Process) -> bool:
    try:
        for _ in range(300):
            if process.status() == psutil.STATUS_ZOMBIE:
                return True
            time.sleep(0.1)
    except psutil.NoSuchProcess:
        return True
    return False


def program_of(s: sfm.Session) -> psutil.Process:
    return psutil.Process(s._engine.process.child.pid)


Busy = tuple[subprocess.Popen[str], psutil.Process]


@pytest.fixture
def busy() -> Iterator[Busy]:
    """Another Python in the middle of a run, and its program."""
    with subprocess.Popen(
        [sys.executable, "-c", CLIENT], stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as client:
        assert client.stdout
        program = psutil.Process(int(client.stdout.readline()))
        assert client.stdout.readline() == "started\n"
        yield client, program
        client.kill()


def test_an_interrupt_stops_a_run_and_leaves_the_session_usable(s: sfm.Session) -> None:
    s["before"] = 1
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.5, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        s.run(ENDLESS)
    signal.signal(signal.SIGINT, usual)
    assert s.run("before + 1") == 2
    assert list(s) == ["before"]


@posix
def test_ctrl_c_at_a_terminal_does_the_same_and_the_program_ends_with_python(busy: Busy) -> None:
    client, program = busy
    os.killpg(client.pid, signal.SIGINT)
    assert client.communicate()[0] == "42.0\n"
    assert ends_soon(program)


def test_the_program_ends_when_python_is_killed(busy: Busy) -> None:
    _, program = busy
    python = program.parent()
    assert python
    python.kill()
    assert ends_soon(program)


def test_the_program_ends_with_close_and_when_its_session_is_collected() -> None:
    with sfm.Session() as s:
        program = program_of(s)
    assert not program.is_running()
    with pytest.raises(sfm.EngineError, match="closed"):
        s.run("1")
    program = program_of(sfm.Session())
    gc.collect()
    assert not program.is_running()


def test_a_program_that_dies_in_a_run_says_so(s: sfm.Session) -> None:
    threading.Timer(0.5, program_of(s).kill).start()
    for code in [ENDLESS, "1"]:
        with pytest.raises(sfm.EngineError, match="ended with status"):
            s.run(code)


def test_a_program_that_died_while_idle_says_so(s: sfm.Session) -> None:
    program_of(s).kill()
    with pytest.raises(sfm.EngineError, match="ended with status"):
        s["x"] = range(100_000)


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_worker_cannot_disturb_the_session(s: sfm.Session) -> None:
    if (worker := os.fork()) == 0:
        try:
            s.close()
            s.run("1")
        except sfm.EngineError as error:
            os._exit(0 if "another process" in str(error) else 1)
        finally:
            os._exit(1)
    assert os.waitpid(worker, 0)[1] == 0
    assert s.run("2") == 2


def test_a_wrong_setting_is_named(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SFM", "nowhere")
    with pytest.raises(sfm.EngineError, match="environment variable SFM is 'nowhere'"):
        sfm.Session()


@posix
@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("echo 'no such command' >&2; exit 2", "(?s)status 2.*no such command"),
        ("echo Welcome; exec cat", "Welcome.*not sfm's protocol"),
        ("""echo '{"type":"hello","protocol":2}'; exec cat""", "speaks protocol 2"),
    ],
)
def test_a_program_that_is_not_this_sfm_is_refused(tmp_path: Path, script: str, reason: str) -> None:
    program = tmp_path / "sfm"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    with pytest.raises(sfm.EngineError, match=reason):
        sfm.Session(program)
