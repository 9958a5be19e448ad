"""The process in which methods run, so that a hang or a crash costs one row and no more.

It reads jobs from standard input. For each it writes ``methods`` or ``verdict`` as that part of the
work begins, and then the row.
"""

import os
import pickle
import queue
import socket
import sys
import threading
from collections.abc import Callable
from functools import lru_cache
from typing import IO, Any

from floquetscan.errors import FloquetscanError, InputError, trace
from floquetscan.physics.threads import one_blas_thread
from floquetscan.study.scoring import Row, added_scores, failure, score, unjudged
from floquetscan.study.trial import Source, Trial


@lru_cache(maxsize=1)
def _source(pickled: bytes) -> Source:
    return pickle.loads(pickled)


@lru_cache(maxsize=1)
def _trial(source: Source, seed: int) -> Trial:
    return source.trial(seed)


def _run(
    pickled_source: bytes, seed: int, contender: bytes, announce: Callable[[str], None]
) -> Row:
    try:
        source = _source(pickled_source)
        batch = pickle.loads(contender).bound_to(source, seed)  # no state lasts from trial to trial
        _ = source.saved or source.simulator, source.generator, source.scorers
    except Exception as error:
        return failure(
            "unavailable", f"the worker on {socket.gethostname()} lacks a method: {error}"
        )
    try:
        trial = _trial(source, seed)
    except Exception as error:
        return failure("error", f"the data could not be made: {error}")
    batch.announce = announce
    announce("methods")
    try:
        scan = trial.scan
        result = batch.run(scan, advise=False) if source.verdict else unjudged(batch, scan)
        row = score(result, trial, is_judged=source.verdict)
        return row | added_scores(source.scorers, result, trial, seed)
    except InputError as error:
        return failure("declined", str(error))
    except Exception as error:
        trace(error)
        return failure("error", str(error) if isinstance(error, FloquetscanError) else repr(error))


def _listen(channel: IO[bytes], jobs: "queue.Queue[Any]") -> None:
    """Pass jobs on. When the driver is gone, go too, even from inside a method that hangs."""
    try:
        while True:
            jobs.put(pickle.load(channel))
    finally:
        os._exit(0)


def serve() -> None:
    """Answer jobs until standard input closes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a method's prints must not reach the channel
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.Queue[Any] = queue.Queue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()

    def reply(row: Row | str) -> None:
        sys.stdout.flush()
        pickle.dump(row, replies)
        replies.flush()

    with one_blas_thread():
        while True:
            source, seed, contender = jobs.get()
            reply(_run(source, seed, contender, reply))
