"""Independent jobs on several cores, with the results that they would have one after another."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO, NoReturn, TypeVar

from snfield.errors import InputError

Result = TypeVar("Result")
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


def _serve(jobs: Sequence[Callable[[], Any]], pipe: int) -> NoReturn:
    """Run jobs in a forked process, and send back their results and warnings.

    If anything goes wrong, nothing is sent. The caller then runs the jobs itself, and so meets the
    error with its whole traceback.
    """
    try:
        with warnings.catch_warnings(record=True) as caught:
            results = [job() for job in jobs]
        message = pickle.dumps((results, [(str(w.message), w.category) for w in caught]))
        with open(pipe, "wb") as file:
            file.write(message)
    finally:
        os._exit(0)


def _forked(jobs: Sequence[Callable[[], Any]]) -> tuple[int, BinaryIO]:
    reading, writing = os.pipe()
    with warnings.catch_warnings():
        # Python warns of the idle threads of numerical libraries, which prepare for a fork.
        warnings.simplefilter("ignore", DeprecationWarning)
        process = os.fork()
    if process == 0:
        _serve(jobs, writing)
    os.close(writing)
    return process, open(reading, "rb")


def _received(file: BinaryIO, jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    try:
        results, caught = pickle.load(file)
    except (EOFError, pickle.UnpicklingError):
        return [job() for job in jobs]
    for text, category in caught:
        warnings.warn(text, category, stacklevel=4)
    return results


def in_parallel(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """The result of each job. The first runs in this process, and only its side effects last."""
    # Three equal jobs end sooner if they share two cores than if one of them waits.
    count = min(len(jobs), 2 * cores() - 1)
    if count <= 1:
        return [job() for job in jobs]
    count = count if len(jobs) == count else cores()
    shares = [jobs[first::count] for first in range(count)]
    children: list[tuple[int, BinaryIO]] = []
    _busy.set()
    try:
        for share in shares[1:]:
            children.append(_forked(share))
        found = [[job() for job in shares[0]]]
        found += [_received(file, own) for (_, file), own in zip(children, shares[1:], strict=True)]
    finally:
        _busy.clear()
        for process, file in children:
            file.close()
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)
    return [found[index % count][index // count] for index in range(len(jobs))]
