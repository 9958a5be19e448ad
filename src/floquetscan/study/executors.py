"""Run tasks on local processes or on a Dask cluster, a bounded number at a time."""

import logging
import queue
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import islice

from floquetscan.errors import InputError
from floquetscan.study.sandbox import Sandbox, Task
from floquetscan.study.scoring import Row, failure

Rows = dict[str, Row]
_WAIT_FOR_AN_ANSWER = 10  # seconds, from the scheduler
_WAIT_FOR_A_WORKER = 60  # seconds
_RESUME = "The finished rows are stored: run the study again to go on"
_POLL = 1.0  # seconds
_WAIT_FOR_ANOTHER = 10  # seconds, in which a worker that died may be restarted
_idle: dict[str, "queue.SimpleQueue[Sandbox]"] = {}
"""On a Dask worker: the sandboxes of each study that is running."""


def _in_flight(
    tasks: Iterable[Task], submit: Callable[[Task], "Future[Rows]"], room: Callable[[], int]
) -> Iterator[tuple[Task, "Future[Rows]"]]:
    """Yield tasks as they finish. Only ``room()`` exist at once, so memory stays flat."""
    tasks, running = iter(tasks), dict["Future[Rows]", Task]()
    while True:
        running |= {submit(task): task for task in islice(tasks, max(room() - len(running), 0))}
        if not running:
            return
        for future in wait(running, _POLL, FIRST_COMPLETED).done:
            yield running.pop(future), future


def run_locally(tasks: Iterable[Task], jobs: int) -> Generator[Rows, None, None]:
    """Yield each task's rows, from that many processes."""
    sandboxes = [Sandbox() for _ in range(jobs)]
    idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
    for sandbox in sandboxes:
        idle.put(sandbox)
    with ThreadPoolExecutor(jobs) as pool:
        try:
            for _, future in _in_flight(
                tasks, lambda t: pool.submit(_run, t, idle), lambda: 2 * jobs
            ):
                yield future.result()
        finally:
            for sandbox in sandboxes:
                sandbox.close()


def _run(task: Task, idle: "queue.SimpleQueue[Sandbox]") -> Rows:
    try:
        sandbox = idle.get_nowait()
    except queue.Empty:
        sandbox = Sandbox()
    try:
        return sandbox.run(task)
    finally:
        idle.put(sandbox)


def _run_on_worker(task: Task, study: str) -> Rows:
    return _run(task, _idle.setdefault(study, queue.SimpleQueue()))


def _tidy_worker(study: str) -> None:
    idle = _idle.pop(study, queue.SimpleQueue())
    while not idle.empty():
        idle.get().close()


def run_on_dask(tasks: Iterable[Task], address: str) -> Generator[Rows, None, None]:
    """Yield each task's rows, from the workers of an existing cluster."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("a cluster needs Dask: pip install 'dask[distributed]'") from error
    try:
        client = Client(address, timeout=_WAIT_FOR_AN_ANSWER, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from error
    study = uuid.uuid4().hex
    with _quiet(), client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_A_WORKER)
        except TimeoutError as error:
            raise InputError(f"the Dask scheduler at {address} has no workers") from error
        pool, seen = client.get_executor(pure=False), time.monotonic()

        def room() -> int:
            nonlocal seen
            threads = sum(client.nthreads().values())
            seen = time.monotonic() if threads else seen
            if time.monotonic() - seen > _WAIT_FOR_ANOTHER:
                raise InputError(
                    f"the Dask scheduler at {address} has lost its last worker. {_RESUME}"
                )
            return 2 * threads or 1

        try:
            for task, future in _in_flight(
                tasks, lambda t: pool.submit(_run_on_worker, t, study), room
            ):
                if problem := future.exception():
                    room()  # the scheduler itself may be gone
                    lost = failure("unavailable", f"a Dask worker could not run it: {problem!r}")
                yield dict.fromkeys(task.contenders, lost) if problem else future.result()
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"the Dask scheduler at {address} is lost. {_RESUME}") from error
        finally:
            if client.status == "running":
                with suppress(Exception):  # whatever is left ends with its Dask worker
                    client.run(_tidy_worker, study)


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep Dask's own account of a lost cluster, which runs to pages, off the terminal."""
    loggers = [logging.getLogger(name) for name in ("distributed", "tornado", "asyncio")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
