"""Computing days on an existing Dask cluster. Its workers need Rynok installed, but not our disk."""

import logging
import pickle
import time
import warnings
from collections import deque
from concurrent.futures import CancelledError
from dataclasses import replace
from importlib import metadata
from typing import Any

from assets.engine.lazy_compute import compute
from assets.engine.tasks import Failed, Reply, Task
from assets.engine.versions import code_hash
from market_io.heartbeat import heartbeat
from market_io.inputs import MarketInput
from market_io.store.records import INPUTS
from schemas.errors import InputError, RynokError, SettingsError

CONNECT_SECONDS = 3
STAFFING_SECONDS = 10  # for the first worker to appear
NO_WORKER_SECONDS = 30  # long enough for a supervisor to restart one
POLL_SECONDS = 1


class ClusterWorkers:
    """Sends each day's input with its task. Dask runs a dead worker's days again elsewhere."""

    def __init__(self, address: str, inputs: MarketInput | None) -> None:
        try:
            import distributed
        except ImportError:
            raise SettingsError(
                "--cluster needs Dask. Install Rynok with its extra: pip install '.[cluster]'"
            ) from None
        if not logging.getLogger("rynok").isEnabledFor(logging.DEBUG):
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._dask, self._address, self._inputs = distributed, address, inputs
        self._queue: deque[tuple[Task, Any]] = deque()
        try:
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError as error:
            raise SettingsError(f"'{address}' is not a cluster address such as tcp://host:8786 ({error}).") from None
        except OSError:
            raise RynokError(
                f"No Dask scheduler answers at {address} within {CONNECT_SECONDS} s. "
                "Check the address, or leave out --cluster to compute here."
            ) from None
        try:
            self.count = self._greet()
        except BaseException:
            self.close()
            raise

    def put(self, task: Task) -> None:
        """Queue a task."""
        try:
            inputs = task.load(self._inputs)
        except InputError as error:
            self._queue.append((task, Failed(INPUTS, str(error))))
            return
        # As bytes, which Dask neither searches nor hashes.
        parcel = pickle.dumps(replace(task, inputs=inputs, is_borrowed=False), pickle.HIGHEST_PROTOCOL)
        self._queue.append((task, self._submit(_compute_parcel, parcel, _identity())))

    def take(self) -> tuple[Task, Reply]:
        """Wait for the oldest task's reply."""
        task, future = self._queue.popleft()
        try:
            with heartbeat(f"waiting for the cluster to compute {task.day} ({task.scenario})"):
                return task, future if isinstance(future, Failed) else self._result(future)
        except self._dask.KilledWorker:
            return task, Failed("worker", "every Dask worker that took this day died, perhaps for lack of memory.")

    def close(self) -> None:
        """Leave the cluster, which drops our tasks and goes on running."""
        self._client.close()

    def _greet(self) -> int:
        try:
            self._client.wait_for_workers(1, timeout=STAFFING_SECONDS)
        except TimeoutError:
            raise RynokError(
                f"The Dask cluster at {self._address} has no workers. Start some, and run again."
            ) from None
        try:
            identities = self._client.run(_identity)
        except ImportError as error:
            raise RynokError(f"Install Rynok on every machine of the cluster at {self._address}: {error}") from None
        for worker, identity in identities.items():
            if identity != _identity():
                raise RynokError(f"The Dask worker {worker} has another release of Rynok. Install this one there.")
        return max(1, sum(self._client.nthreads().values()))

    def _submit(self, *call: Any) -> Any:
        if self._client.status != "running":
            raise self._lost()
        with warnings.catch_warnings(action="ignore"):  # about the size of the parcel
            return self._client.submit(*call, pure=False)

    def _result(self, future: Any) -> Reply:
        staffed_at = time.monotonic()
        while time.monotonic() - staffed_at < NO_WORKER_SECONDS:
            try:
                try:
                    return future.result(timeout=POLL_SECONDS)
                except TimeoutError:
                    if self._client.status != "running":
                        break
                    staffed_at = time.monotonic() if self._client.nthreads() else staffed_at
            except (OSError, CancelledError):
                break
            except RuntimeError as error:  # such as a scheduler that cannot import Rynok
                raise RynokError(f"The Dask cluster at {self._address} cannot run our tasks: {error}") from None
        raise self._lost()

    def _lost(self) -> RynokError:
        return RynokError(
            f"The Dask cluster at {self._address} lost its scheduler or all its workers. "
            "Every published day is kept; run again to go on."
        )


def _identity() -> tuple[str, str]:
    return metadata.version("rynok"), code_hash()


def _compute_parcel(parcel: bytes, identity: tuple[str, str]) -> Reply:
    if identity != _identity():  # a worker that joined after the greeting
        return Failed("worker", "a Dask worker has another release of Rynok. Install this one there.")
    return compute(pickle.loads(parcel), None)
