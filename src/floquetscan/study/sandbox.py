"""Keep a worker process, and replace it when a method hangs or kills it."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from typing import IO, Any

from attrs import frozen

from floquetscan.study.scoring import Row, failure

_START_UP = 120.0  # seconds, beyond the time limit, for imports and the simulation
_VERDICT = 600.0  # seconds. It is the pipeline's own work, so no method's limit covers it
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; import floquetscan.study.worker as w; w.serve()"
_GONE = object()


@frozen
class Task:
    """One trial's jobs. What a worker may lack stays pickled until it is in the sandbox."""

    source: bytes
    seed: int
    contenders: dict[str, bytes]
    """By the key under which each row is stored."""
    time_limit: float


class Sandbox:
    """Runs tasks in a process of its own, which starts when first needed."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._replies: queue.Queue[Any] = queue.Queue()
        self._closed = False

    def run(self, task: Task) -> dict[str, Row]:
        """Return each job's row."""
        return {key: self._job(task, contender) for key, contender in task.contenders.items()}

    def close(self) -> None:
        """Stop for good. A task that is running ends at once."""
        self._closed = True
        self._stop()

    def _job(self, task: Task, contender: bytes) -> Row:
        process = self._running()
        assert process.stdin is not None
        with suppress(OSError, ValueError):  # a dead process shows in its replies
            pickle.dump((task.source, task.seed, contender), process.stdin)
            process.stdin.flush()
        allowed = {
            "start": _START_UP + task.time_limit,
            "methods": task.time_limit,
            "verdict": _VERDICT,
        }
        reply: Any = "start"
        while isinstance(phase := reply, str):
            began = time.monotonic()
            try:
                reply = self._replies.get(timeout=max(allowed[phase], 0))
            except queue.Empty:
                self._stop()
                late = f"no verdict within {_VERDICT:g} s"
                return failure(
                    "timeout",
                    late if phase == "verdict" else f"no answer within {task.time_limit:g} s",
                )
            allowed[phase] -= time.monotonic() - began
        if reply is _GONE:
            return failure("crashed", f"the worker ended with status {self._stop()}")
        return reply

    def _running(self) -> "subprocess.Popen[bytes]":
        if self._closed:
            raise RuntimeError("the sandbox is closed")
        if self._process is None or self._process.poll() is not None:
            self._stop()
            # In a session of its own, Ctrl-C cannot make a job look as if it had crashed.
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, *sys.path],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "OMP_NUM_THREADS": "1"},
                start_new_session=True,
            )
            self._replies = queue.Queue()
            arguments = (self._process.stdout, self._replies)
            threading.Thread(target=_relay, args=arguments, daemon=True).start()
        return self._process

    def _stop(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        with suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()
        return process.wait()


def _relay(channel: IO[bytes], replies: "queue.Queue[Any]") -> None:
    with channel, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            replies.put(pickle.load(channel))
    replies.put(_GONE)
