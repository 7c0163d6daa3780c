"""Handing tasks to a Dask cluster.

Each of the client's threads submits a task and waits for it.
"""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, TypeVar, cast

from tempoblocks.errors import InputError
from tempoblocks.version import __version__

Result = TypeVar("Result")

CONNECT_SECONDS = 5
WORKER_SECONDS = 20
POLL_SECONDS = 0.1


class Cluster:
    """Workers that have this version of the package, and each hold a copy of one problem."""

    def __init__(self, client: Any) -> None:
        self.client, self._name = client, f"The cluster at {client.scheduler.address}"
        with self.explaining_losses():
            self._require_workers()
            self.n_threads: int = sum(client.nthreads().values())

    def share(self, problem: object) -> None:
        with self.explaining_losses():
            # Under a hashed name it could be freed by an earlier call on the same events.
            (self._problem,) = self.client.scatter([problem], broadcast=True, hash=False)

    def run(self, task: Callable[[Any], Result], while_waiting: Callable[[], None]) -> Result:
        with self.explaining_losses():
            future = self.client.submit(task, self._problem, pure=False)
            while not future.done():
                while_waiting()
                with suppress(TimeoutError):
                    future.exception(POLL_SECONDS)
            return cast(Result, future.result())

    def _require_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(f"{self._name} has no worker. Start one with `dask worker`.") from None
        # A lambda travels whole, so even a worker without this package can answer.
        versions = self.client.run(lambda: import_module("tempoblocks").__version__, on_error="return")
        for worker, version in versions.items():
            if version != __version__ and not isinstance(version, OSError):
                has = f"version {version}" if isinstance(version, str) else "no working copy"
                raise InputError(
                    f"The worker at {worker} has {has} of tempoblocks. Install {__version__} on every worker."
                )

    @contextmanager
    def explaining_losses(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except Exception as error:
            if isinstance(error, CancelledError | KilledWorker | OSError) or self.client.status != "running":
                raise InputError(
                    f"{self._name} could not finish: it lost its scheduler or too many workers. "
                    "Check their logs, and that the events fit in the memory of each worker."
                ) from error
            raise


@contextmanager
def reach_cluster(scheduler: str | None) -> Iterator[Cluster | None]:
    """Yield the cluster of the scheduler or else of the active client, or None if there is neither."""
    with ExitStack() as stack:
        client = _active_client() if scheduler is None else stack.enter_context(_connect(scheduler))
        yield None if client is None else Cluster(client)


def _active_client() -> Any:
    if distributed := sys.modules.get("distributed"):
        with suppress(ValueError):
            return distributed.default_client()
    return None


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install tempoblocks with its `cluster` extra.") from None
    try:
        return Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: cannot reach {scheduler}: {error}. Check the address, and that the scheduler runs."
        ) from None
