"""A Dask executor that sends large inputs to each worker once, and treats no job as pure.

A job holds only a token for each of its inputs. They reach the scheduler once, as a *parcel*, and every
worker keeps a copy for as long as the caller's object lives. A worker that has none, because it came late,
hands the job back, and it runs again with the parcels as its dependencies.
"""

import contextlib
import io
import pickle
import time
import uuid
import warnings
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from typing import TYPE_CHECKING, TypeVar, cast

from fninv._elements.encoder import Encoder
from fninv._elements.evaluator import Evaluator
from fninv._native.forks import new_lock
from fninv._native.pinned import pinned_property

if TYPE_CHECKING:
    import distributed
    from distributed.cfexecutor import ClientExecutor

R = TypeVar("R")

_PATIENCE = 5.0  # seconds, for the copies of a new parcel to arrive


class SentOnce:
    """Travels as a parcel, as encoders and whole evaluators do. A worker's copy may gather state."""


class _NoParcel(Exception):
    pass


class _Parcel:
    def __init__(self, token: str, data: bytes) -> None:
        self._token, self._data = token, data

    def __reduce__(self) -> tuple[object, ...]:
        return fninv_inputs, (self._token, self._data)

    @pinned_property
    def content(self) -> object:
        return _Unpacker(io.BytesIO(self._data)).load()


_parcels = weakref.WeakValueDictionary[str, _Parcel]()
"""On a worker: those that Dask holds there."""


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, token: str) -> object:
        if (parcel := _parcels.get(token)) is None:
            raise _NoParcel
        return parcel.content


# A scheduler shows its tasks under the names of these three.
def fninv_inputs(token: str, data: bytes) -> _Parcel:
    return _parcels.setdefault(token, _Parcel(token, data))


def fninv_keep(parcel: _Parcel) -> _Parcel:
    """Dask drops the spare copies of one result, so each worker holds the parcel under a key of its own."""
    return parcel


def fninv_job(data: bytes, *parcels: _Parcel) -> tuple[object] | None:
    try:
        job, args = _Unpacker(io.BytesIO(data)).load()
    except _NoParcel:
        return None
    return (job(*args),)


class _Shipment:
    """The caller's hold on a parcel, and on those that it needs."""

    def __init__(self, cluster: "Cluster", content: object) -> None:
        self.token, (data, self.needs) = uuid.uuid4().hex, cluster.packed(content)
        self.source = cluster.task(fninv_inputs, self.token, data)
        self.copies: dict[str, distributed.Future[_Parcel]] = {}


_shipments: dict[int, dict[str, _Shipment]] = {}
"""On the caller: by the `id` of the content, and of the client."""
_lock = new_lock()


def _quietly(submit: Callable[[], R], size: int) -> R:
    """Dask advises scattering large data, but a lost worker can take scattered data with it."""
    if size < 1 << 20:
        return submit()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return submit()


class Cluster(Executor):
    def __init__(self, executor: "ClientExecutor") -> None:
        self._executor, self._client = executor, executor._client
        self._workers: list[str] = []

    def threads(self) -> dict[str, int]:
        """Of each worker that the executor may use, by its address."""
        allowed = self._executor._kwargs.get("workers")
        threads: dict[str, int] = self._client.nthreads([allowed] if isinstance(allowed, str) else allowed)
        self._workers = list(threads)
        return threads

    def task(self, function: Callable[..., R], token: str, data: bytes) -> "distributed.Future[R]":
        return _quietly(lambda: self._client.submit(function, token, data, pure=False), len(data))

    def packed(self, content: object) -> tuple[bytes, set[_Shipment]]:
        import cloudpickle

        needs: set[_Shipment] = set()

        def token(item: object) -> str | None:
            large = isinstance(item, SentOnce | Encoder) or (
                isinstance(item, Evaluator) and item.whole is item
            )
            if not large or item is content or isinstance(content, Encoder):
                return None
            shipment = self._shipment(item)
            needs.update([shipment, *shipment.needs])
            return shipment.token

        packer = type("Packer", (cloudpickle.Pickler,), {"persistent_id": staticmethod(token)})
        packer(data := io.BytesIO()).dump(content)
        return data.getvalue(), needs

    def _shipment(self, content: object) -> _Shipment:
        with _lock:
            if id(content) not in _shipments:
                weakref.finalize(content, _shipments.pop, id(content), None).atexit = False
            by_client, client = _shipments.setdefault(id(content), {}), self._client.id
            if client not in by_client or by_client[client].source.status in ("cancelled", "error"):
                by_client[client] = _Shipment(self, content)
            return by_client[client]

    def _deliver(self, needs: set[_Shipment]) -> None:
        workers, new = self._workers or self.threads(), []
        with _lock:
            for shipment in needs:
                copies = shipment.copies = {w: copy for w, copy in shipment.copies.items() if w in workers}
                for worker in set(workers) - copies.keys():
                    copies[worker] = self._client.submit(
                        fninv_keep, shipment.source, workers=worker, pure=False
                    )
                    new.append(copies[worker])
        deadline = time.monotonic() + _PATIENCE
        while not all(copy.done() for copy in new) and time.monotonic() < deadline:
            time.sleep(0.002)

    def submit(self, job: Callable[..., R], /, *args: object, worker: str | None = None) -> Future[R]:  # type: ignore[override]
        """A job for one `worker` waits for ever if that is lost."""
        (data, needs), result = self.packed((job, args)), Future[R]()
        place = {"workers": [worker], "allow_other_workers": False} if worker else {}
        self._deliver(needs)

        def start(*parcels: object) -> None:
            run = _quietly(
                lambda: self._executor.submit(fninv_job, data, *parcels, pure=False, **place), len(data)
            )
            result.add_done_callback(lambda _: run.cancel())
            run.add_done_callback(finish)

        def finish(run: Future[tuple[R] | None]) -> None:
            with contextlib.suppress(InvalidStateError):  # The caller has cancelled it.
                try:
                    if (outcome := run.result()) is not None:
                        result.set_result(outcome[0])
                    elif not result.done():
                        self._workers = []
                        start(*(shipment.source for shipment in needs))
                except BaseException as error:
                    result.set_exception(error)

        start()
        return result


def adapted(executor: Executor) -> Executor:
    """A `Cluster` for Dask's executor, and any other as it is."""
    is_dask = any(kind.__module__ == "distributed.cfexecutor" for kind in type(executor).__mro__)
    return Cluster(cast("ClientExecutor", executor)) if is_dask else executor
