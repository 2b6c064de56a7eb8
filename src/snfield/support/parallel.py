"""Independent jobs on several cores, with the results that they would have one after another."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, BinaryIO, NoReturn, TypeVar

from threadpoolctl import threadpool_limits

from snfield.errors import InputError

Result = TypeVar("Result")
#: The width of a job's number in the queue.
_TICKET = 4
#: Set while jobs are running, so that a job does not fork in turn.
_busy = threading.Event()


def cores() -> int:
    """How many jobs may run at once. `SNFIELD_CORES` sets a lower number.

    A new process would spend longer on its imports than it saves, so jobs are forked. That is safe
    only under Linux, and only where no other thread runs, as one does in a notebook.
    """
    is_alone = threading.active_count() == 1 and multiprocessing.parent_process() is None
    if sys.platform != "linux" or _busy.is_set() or not is_alone:
        return 1
    available, wanted = len(os.sched_getaffinity(0)), os.environ.get("SNFIELD_CORES", "")
    if wanted and not (wanted.isdecimal() and int(wanted) > 0):
        raise InputError(f"SNFIELD_CORES must be a positive whole number, but is {wanted!r}.")
    return min(available, int(wanted or available))


def _work(jobs: Sequence[Callable[[], Result]], tickets: int) -> dict[int, Result]:
    """Take the next job that nobody has, until none is left."""
    results = {}
    while ticket := os.read(tickets, _TICKET):
        results[int(ticket)] = jobs[int(ticket)]()
    return results


def _serve(jobs: Sequence[Callable[[], Any]], tickets: int, pipe: int) -> NoReturn:
    """Run jobs in a forked process, and send back their results and warnings.

    If anything goes wrong, nothing is sent. The caller then runs those jobs itself, and so meets
    the error with its whole traceback.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            results = _work(jobs, tickets)
        message = pickle.dumps((results, [(str(w.message), w.category) for w in caught]))
        with open(pipe, "wb") as file:
            file.write(message)
    finally:
        os._exit(0)


def _forked(jobs: Sequence[Callable[[], Any]], tickets: int) -> tuple[int, BinaryIO]:
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        # Python warns of the idle threads of numerical libraries, which prepare for a fork.
        warnings.simplefilter("ignore", DeprecationWarning)
        process = os.fork()
    if process == 0:
        _serve(jobs, tickets, writing)
    os.close(writing)
    return process, open(reading, "rb")


def _received(file: BinaryIO) -> dict[int, Any]:
    try:
        results, caught = pickle.load(file)
    except (EOFError, pickle.UnpicklingError):
        return {}
    for text, category in caught:
        warnings.warn(text, category, stacklevel=4)
    return results


def in_parallel(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """The result of each job, of which there are at most a few hundred.

    They are started in their order. Only the first is sure to run in this process.
    """
    # Three equal jobs end sooner if they share two cores than if one of them waits.
    count = len(jobs) if len(jobs) < 2 * cores() else cores()
    if count <= 1:
        return [job() for job in jobs]
    tickets, inlet = os.pipe()
    with open(inlet, "w") as file:
        file.writelines(f"{index:{_TICKET}}" for index in range(1, len(jobs)))
    children: list[tuple[int, BinaryIO]] = []
    _busy.set()
    try:
        # The threads of each process's linear algebra would only compete for the cores.
        with threadpool_limits(1):
            # A machine that allows no further process gets by with those that it has.
            with suppress(OSError):
                children.extend(_forked(jobs, tickets) for _ in range(count - 1))
            found = {0: jobs[0]()} | _work(jobs, tickets)
        for _, pipe in children:
            found |= _received(pipe)
        return [found[index] if index in found else job() for index, job in enumerate(jobs)]
    finally:
        _busy.clear()
        os.close(tickets)
        for process, pipe in children:
            pipe.close()
            with suppress(ChildProcessError, ProcessLookupError):
                os.kill(process, signal.SIGKILL)
                os.waitpid(process, 0)
