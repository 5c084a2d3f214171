"""A running `sfm serve`, as lines in and lines out.

A thread serves each pipe. Windows cannot wait on a pipe with a time limit, and this way Ctrl-C never
cuts a line in two.
"""

import contextlib
import os
import queue
import subprocess
import sys
import tempfile
import threading
import time
from typing import IO

from ._errors import EngineError

# Windows delivers Ctrl-C only between waits.
_WAIT_SECONDS = 0.1
_EXIT_SECONDS = 2
_LAST_WORDS_BYTES = 2000


class Process:
    def __init__(self, program: str) -> None:
        self._owner = os.getpid()
        self._ended: str | None = None
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts until `stop`)
        # In a group of its own, the program does not get the terminal's Ctrl-C.
        flags = 0
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            self.child = subprocess.Popen(
                [program, "serve"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._stderr,
                creationflags=flags,
                start_new_session=sys.platform != "win32",
            )
        except OSError as error:
            self._stderr.close()
            raise EngineError(f"cannot start {program}: {error}. Is it sfm, built for this system?") from None
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        self._reader = threading.Thread(target=self._read, args=[self.child.stdout], daemon=True)
        self._reader.start()
        threading.Thread(target=self._write, args=[self.child.stdin], daemon=True).start()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                if line.endswith(b"\n"):
                    self._inbox.put(line)

    def _write(self, pipe: IO[bytes]) -> None:
        # If the pipe breaks, `receive` says why.
        with contextlib.suppress(OSError), pipe:
            for line in iter(self._outbox.get, None):
                pipe.write(line)
                pipe.flush()

    def check(self) -> None:
        """Raises unless the program is there to be asked."""
        if os.getpid() != self._owner:
            raise EngineError("this session belongs to another process: start a Session in each worker")
        if self._ended:
            raise EngineError(self._ended)

    def send(self, line: bytes) -> None:
        """Never blocks, so a finalizer may call it."""
        self._outbox.put(line)

    def receive(self, seconds: float) -> bytes | None:
        """The next line, or None if none comes in time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            with contextlib.suppress(queue.Empty):
                return self._inbox.get(timeout=_WAIT_SECONDS)
            if not self._reader.is_alive() and self._inbox.empty():
                raise EngineError(self._ended or self._died())
        return None

    def _died(self) -> str:
        self._wait_or_kill()
        self._stderr.seek(0)
        said = self._stderr.read()[-_LAST_WORDS_BYTES:].decode(errors="replace").strip()
        reason = f"the sfm program ended with status {self.child.returncode}, and its names are lost"
        reason += ": start a new session" + (f". It said:\n{said}" if said else "")
        self.stop(reason)
        return reason

    def stop(self, reason: str = "this session is closed: start a new one") -> None:
        if self._ended or os.getpid() != self._owner:
            return
        self._ended = reason
        self._outbox.put(None)
        self._wait_or_kill()
        self._stderr.close()

    def _wait_or_kill(self) -> None:
        try:
            self.child.wait(_EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            self.child.kill()
            self.child.wait()
