"""Runs many calls of one function, on the cores of this machine or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from functools import cache, partial
from itertools import groupby, starmap
from numbers import Integral
from operator import itemgetter
from typing import Any, TypeVar

from pec_edge.errors import InputError, PecError, names_flags, naming_flags, warn

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

CALLS_AHEAD_PER_WORKER = 16
"""Only so many calls run ahead of the consumer, so memory does not grow with their number."""


def count_jobs(n_jobs: int) -> int:
    """The number of workers that `n_jobs` asks for. As in joblib, -1 is one a core."""
    if not isinstance(n_jobs, Integral) or isinstance(n_jobs, bool) or n_jobs == 0:
        raise InputError(f"--jobs is {n_jobs!r}. Give a number of cores, or -1 for all of them.")
    if n_jobs > 0:
        return int(n_jobs)
    from joblib import cpu_count

    return max(1, int(cpu_count() + 1 + n_jobs))


def on_cores(
    function: Callable[[S, T], R],
    calls: Sequence[tuple[S, T]],
    n_jobs: int,
    *,
    processes: bool = False,
) -> Generator[R, None, None]:
    """The result of each call in order, from `n_jobs` threads or processes."""
    jobs = min(count_jobs(n_jobs), len(calls))
    if jobs <= 1:
        yield from starmap(function, calls)
        return
    from joblib import Parallel, delayed

    # joblib dispatches however many results are waiting, so it gets one share at a time.
    share = CALLS_AHEAD_PER_WORKER * jobs
    backend = "loky" if processes else "threading"
    function = partial(_elsewhere, names_flags(), function) if processes else function
    try:
        with Parallel(jobs, backend, return_as="generator", batch_size=1) as parallel:
            for first in range(0, len(calls), share):
                yield from parallel(starmap(delayed(function), calls[first : first + share]))
    except BrokenExecutor as error:
        raise PecError(
            "A worker process died, perhaps for lack of memory. Try again with fewer --jobs."
        ) from error


def _elsewhere(flags: bool, function: Callable[[S, T], R], shared: S, own: T) -> R:
    """Make a call in another process, whose messages are worded as this one's."""
    with naming_flags(flags):
        return function(shared, own)


def for_each(work: Callable[[int], None], numbers: range, threads: int) -> None:
    """Call `work` for every number, in any order, on up to that many kept threads.

    It is for short calls that release the GIL. A thread that has to be started or woken comes
    milliseconds late, so the caller works too, and none sleeps between two numbers.
    """
    left = iter(numbers)

    def drain() -> None:
        try:
            for number in left:
                work(number)
        finally:
            deque(left, maxlen=0)  # after an error or Ctrl-C, the others stop too

    extra = min(threads, len(numbers)) - 1
    others = [_pool(threads - 1, os.getpid()).submit(drain) for _ in range(extra)]
    drain()
    for other in others:
        if not other.cancel():
            other.result()


@cache
def _pool(size: int, process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not outlive a fork."""
    return ThreadPoolExecutor(size, "pec-edge")


_CONNECT_TIMEOUT_S = 10


def on_cluster(
    function: Callable[[S, T], R], calls: Iterable[tuple[S, T]], address: str
) -> Generator[R, None, None]:
    """The result of each call, from the Dask cluster whose scheduler is at `address`.

    A first argument that consecutive calls share is sent once. Dask redoes a lost worker's part.
    """
    function = partial(_elsewhere, names_flags(), function)
    with _connect(address) as client:
        pending: deque[Any] = deque()
        try:
            threads = sum(client.nthreads().values())
            if not threads:
                warn(f"The cluster at {address} has no workers yet. Waiting for one to join.")
            ahead = CALLS_AHEAD_PER_WORKER * max(threads, 4)
            for shared, group in groupby(calls, itemgetter(0)):
                # A task, unlike scattered data, can be run again when its worker is lost.
                sent = client.submit(_itself, shared, pure=False)
                for _, own in group:
                    pending.append(client.submit(function, sent, own, pure=False))
                    if len(pending) >= ahead:
                        yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        except PecError:
            raise
        except Exception as error:
            if isinstance(error, CancelledError) or client.status != "running":
                raise PecError(
                    f"Lost the cluster at {address}. Check its scheduler, and try again."
                ) from error
            raise PecError(
                f"The cluster at {address} failed: {error!r}. Check that its scheduler and workers "
                "have pec-edge and enough memory; their logs say more."
            ) from error


def _itself(value: S) -> S:
    return value


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--cluster needs Dask. Install it: pip install 'pec-edge[cluster]'"
        ) from None
    remedy = "Give the address that `dask scheduler` prints, as tcp://HOST:PORT."
    if not address.strip():
        raise InputError(f"--cluster is empty. {remedy}")
    try:
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {remedy}") from None
