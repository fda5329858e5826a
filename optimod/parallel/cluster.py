"""The workers of a dask.distributed cluster, which the user has started."""

import logging
import time
import uuid
import warnings
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker
from distributed.comm.addressing import get_address_host_port

from optimod.common.errors import InputError, OptimodError, warn
from optimod.parallel.serialization import Payload
from optimod.parallel.worker import WorkerState

CONNECT_SECONDS, WORKER_SECONDS = 10.0, 120.0
_RECOUNT_SECONDS = 1.0


class Cluster:
    """Connects to the scheduler at `address`, and to nothing else."""

    lives = 1  # the scheduler itself tries a job again when its worker dies

    def __init__(self, payload: Payload, address: str) -> None:
        self._address, self._name = address, f"optimod-{uuid.uuid4().hex}"
        self._client = _connect(address)
        self._executor = self._client.get_executor(pure=False)
        self._workers, self._counted, self._manned = 0, -_RECOUNT_SECONDS, time.monotonic()
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # dask remarks on any large message
                self._client.register_plugin(_StudiesPlugin(payload, self._name), name=self._name)
        except Exception as error:
            self.close()
            raise OptimodError(
                f"the cluster at {address} cannot take the study ({type(error).__name__}: {error})."
                " Install the same optimod, dask and Python on its scheduler and its workers."
            ) from None
        if any(threads > 1 for threads in self._client.nthreads().values()):
            warn("A dask worker does one job at a time: start more of them, with --nthreads 1.")

    def capacity(self) -> int:
        """Return how many jobs to keep under way: two a worker, to hide the time on the wire."""
        now = time.monotonic()
        if self._client.status != "running":
            raise self._lost()
        if now - self._counted > _RECOUNT_SECONDS:
            try:
                self._workers, self._counted = len(self._client.nthreads()), now
            except (OSError, RuntimeError, CancelledError):
                raise self._lost() from None
        if self._workers:
            self._manned = now
        elif now - self._manned > WORKER_SECONDS:
            raise OptimodError(
                f"the cluster at {self._address} has had no worker for {WORKER_SECONDS:g} s. "
                f"Start one with: dask worker {self._address} --nthreads 1"
            )
        return 2 * max(self._workers, 1)

    def submit(self, job: bytes) -> Future[Any]:
        return self._executor.submit(_do, self._name, job)

    def is_loss(self, error: BaseException) -> bool:
        if isinstance(error, CancelledError) or self._client.status != "running":
            raise self._lost()
        return isinstance(error, KilledWorker)

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):  # the cluster may be going down, and the results are home
                self._client.unregister_worker_plugin(self._name)
        # If the scheduler has gone, dask logs a traceback for what optimod says in a line.
        log = logging.getLogger("distributed.client")
        disabled, log.disabled = log.disabled, True
        try:
            self._client.close()
        finally:
            log.disabled = disabled

    def _lost(self) -> OptimodError:
        return OptimodError(f"lost the connection to the scheduler at {self._address}.")


def _connect(address: str) -> Client:
    # Given no address, dask would start a cluster of its own or take one from its configuration.
    try:
        host, port = get_address_host_port(address, strict=False)
    except (ValueError, NotImplementedError):
        host, port = "", 0
    if not (host and port):
        raise InputError(
            f'"{address}" is no address; expected one such as "tcp://127.0.0.1:8786".', "scheduler"
        )
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"cannot reach a dask scheduler at {address}: {error}", "scheduler"
        ) from None


class _StudiesPlugin(WorkerPlugin):
    """Brings the payload to every worker once, also to those that join or restart later."""

    def __init__(self, payload: Payload, name: str) -> None:
        self.state, self.name = WorkerState(payload), name

    def teardown(self, worker: Any) -> None:
        self.state.close()


def _do(name: str, job: bytes) -> Any:
    plugin: Any = get_worker().plugins[name]
    return plugin.state.do(job)
