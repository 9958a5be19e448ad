"""Spread large array work over the cores."""

import math
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

BLOCK = 1 << 15
"""Values handled at a time, so that temporaries stay in the processor's cache."""
_WORTH_A_THREAD = 16 * BLOCK  # values, which take a few times as long as starting one


def workers(size: float) -> int:
    """Return the threads worth starting for that many values, within ``OMP_NUM_THREADS``."""
    if size < _WORTH_A_THREAD:
        return 1
    if (limit := os.environ.get("OMP_NUM_THREADS", "")).isdigit():
        return max(int(limit), 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_blocks(work: Callable[[slice], T], count: int, width: int = 1) -> list[T]:
    """Call ``work`` on slices that cover ``count`` items, each of which is ``width`` values."""
    step = max(BLOCK // max(width, 1), 1)
    blocks = [slice(start, min(start + step, count)) for start in range(0, count, step)]
    if (threads := workers(count * width)) == 1:
        return [work(block) for block in blocks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, blocks))


def each_of(work: Callable[[int], T], numbers: range) -> list[T]:
    """Call ``work`` on each number, where one call is worth a thread."""
    pool = ThreadPoolExecutor(workers(math.inf))
    try:
        return list(pool.map(work, numbers))
    finally:
        pool.shutdown(cancel_futures=True)  # so that Ctrl-C need not wait for the rest


@cache
def keep_temporaries() -> None:
    """Have glibc keep freed arrays for the next ones, and not fault their pages in again.

    It raises its threshold for that to the largest block that has been freed, up to 32 MiB.
    """
    np.empty(31 << 20, dtype=np.uint8)


_libraries = cache(ThreadpoolController)
_lock = threading.Lock()
_limits: list[Any] = []


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread for a while.

    Our matrices are thin, so its threads gain nothing, and they spin on the cores that the FFTs
    need. Whichever caller leaves last restores what the first one found.
    """
    with _lock:
        _limits.append(None if _limits else _libraries().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            if (limit := _limits.pop()) is not None:
                limit.restore_original_limits()
