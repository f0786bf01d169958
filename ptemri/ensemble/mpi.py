"""The world on MPI. Every call that waits is a non-blocking one, polled with a back-off."""

import atexit
import contextlib
import functools
import gc
import mmap
import pickle
import struct
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from typing import Any, NoReturn, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike, NDArray

from ptemri.ensemble import huge_pages
from ptemri.ensemble.machine import allowed_cores, cores_of_node
from ptemri.ensemble.waiting import BackOff
from ptemri.ensemble.world import Failure, Value, World
from ptemri.errors import InputError

_ONE_WAY, _EXCHANGE = 1, 2
_LENGTH = struct.Struct("q")
_FIRST_PACKET = 1024  # bytes; most broadcasts fit, and so need no second step
_LARGEST_MESSAGE = 2**30  # bytes; counts are 32-bit before MPI 4


class MPIWorld(World):
    """Values travel as pickles, on a private copy of a communicator."""

    def __init__(self, library: str, communicator: MPI.Intracomm = MPI.COMM_WORLD) -> None:
        super().__init__()
        if not MPI.Is_initialized():
            with warnings.catch_warnings(action="ignore"):  # of a foreign launcher, which the caller explains
                MPI.Init_thread(MPI.THREAD_FUNNELED)
            atexit.register(_finalize)
        self._all, self._failures = communicator.Dup(), communicator.Dup()
        self._node = MPI.Intracomm(self._all.Split_type(MPI.COMM_TYPE_SHARED))
        self.rank, self.size = self._all.rank, self._all.size
        self.node_rank, self.node_size = self._node.rank, self._node.size
        self._leaders = self._all.Split(0 if self.node_rank == 0 else MPI.UNDEFINED)
        self.library = library
        cores = cores_of_node(self._node.allgather(allowed_cores()))
        self._back_off = BackOff.for_crowding(self.node_size / cores)
        self._windows: list[tuple[MPI.Win, weakref.ref[NDArray[np.uint8]]]] = []

    def broadcast(self, value: Any) -> Any:
        if self.size == 1:
            return value
        with self._timed():
            content = self._pack(value) if self.rank == 0 else b""
            message = bytearray(_LENGTH.pack(len(content)) + content).ljust(_FIRST_PACKET)
            self._wait(self._all.Ibcast(memoryview(message)[:_FIRST_PACKET]).Test)
            length = _LENGTH.size + _LENGTH.unpack_from(message)[0]
            if length > _FIRST_PACKET:
                message = message.ljust(length)
                self._wait(self._all.Ibcast(memoryview(message)[_FIRST_PACKET:]).Test)
            return value if self.rank == 0 else pickle.loads(memoryview(message)[_LENGTH.size : length])

    def send(self, receiver: int, value: object) -> None:
        with self._timed():
            content = self._pack(value)
            self._wait(self._all.Isend(content, receiver, _ONE_WAY).Test)

    def receive(self, sender: int) -> Any:
        with self._timed():
            return self._receive(sender, _ONE_WAY)

    def split(self, size: int) -> World:
        if size in (1, self.size):
            return self if size > 1 else World()
        communicator = MPI.Intracomm(self._all.Split(self.rank // size))
        group = MPIWorld(self.library, communicator)
        group._back_off = self._back_off  # the other groups crowd the same cores
        communicator.Free()
        return group

    def exchange(self, partner: int, value: Value) -> Value:
        if partner == self.rank:
            return value
        with self._timed():
            content = self._pack(value)
            sending = self._all.Isend(content, partner, _EXCHANGE)
            answer = self._receive(partner, _EXCHANGE)
            self._wait(sending.Test)
            return answer

    def on_any_rank(self, flag: bool) -> bool:
        with self._timed():
            flags = np.array([flag], np.int32)
            self._wait(self._all.Iallreduce(MPI.IN_PLACE, flags, MPI.MAX).Test)
            return bool(flags[0])

    def barrier(self) -> None:
        with self._timed():
            self._wait(self._all.Ibarrier().Test)

    def node_barrier(self) -> None:
        with self._timed():
            self._sync_windows()
            self._wait(self._node.Ibarrier().Test)
            self._sync_windows()

    def shared_array(self, shape: int | tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if self.node_size == 1 or size == 0:
            return np.zeros(shape, dtype)  # numpy asks for huge pages itself
        self.node_barrier()  # the calls below spin while they wait
        self._free_dropped_windows()
        window, whole = self._allocate(size + mmap.PAGESIZE)
        memory = huge_pages.realigned(whole[-whole.ctypes.data % mmap.PAGESIZE :][:size])
        owner = memory.base if isinstance(memory.base, np.ndarray) else memory
        self._windows.append((window, weakref.ref(owner)))  # every view keeps `owner` alive
        huge_pages.clear(memory, self.node_rank, self.node_size)
        self.node_barrier()
        return memory.view(dtype).reshape(shape)

    def share(self, array: NDArray[Any] | None, spent: NDArray[Any] | None = None) -> NDArray[Any]:
        if self.size == 1:
            return super().share(array)
        form = self.broadcast(None if array is None else (array.shape, array.dtype))
        shared = (
            spent if spent is not None and (spent.shape, spent.dtype) == form else self.shared_array(*form)
        )
        if self.rank == 0:
            shared[...] = array
        if self.node_rank == 0:
            content = shared.reshape(-1).view(np.uint8)
            for start in range(0, content.size, _LARGEST_MESSAGE):
                self._wait(self._leaders.Ibcast(content[start:][:_LARGEST_MESSAGE]).Test)
        self.node_barrier()
        return shared

    def free_shared_arrays(self) -> None:
        if self._windows:
            gc.collect()  # a search's objects refer to one another
            self._free_dropped_windows()

    def close(self) -> None:
        """Give back to MPI the shared arrays and the communicators."""
        self.free_shared_arrays()
        for communicator in (self._leaders, self._node, self._failures, self._all):
            if communicator != MPI.COMM_NULL:
                communicator.Free()

    def announce_failure(self, grace: float) -> Failure:
        for rank in range(self.rank + 1, self.size):
            self._failures.Isend(b"", rank).Free()
        everywhere, deadline = self._failures.Ibarrier(), time.monotonic() + grace
        self._wait(lambda: everywhere.Test() or time.monotonic() > deadline)
        if not everywhere.Test():
            return Failure(everywhere=False, lowest=not self._failures.Iprobe())
        for rank in range(self.rank):
            self._wait(self._failures.Irecv(bytearray(), rank).Test)
        return Failure(everywhere=True, lowest=self.rank == 0)

    def abort(self, status: int) -> NoReturn:
        if self.size > 1:
            MPI.COMM_WORLD.Abort(status)
        super().abort(status)

    def _allocate(self, size: int) -> tuple[MPI.Win, NDArray[np.uint8]]:
        """A window of so many bytes, which every rank of the node sees. All are refused if one cannot."""
        try:
            window = MPI.Win.Allocate_shared(size if self.node_rank == 0 else 0, comm=self._node)
            whole = np.frombuffer(window.Shared_query(0)[0], np.uint8)  # type: ignore[call-overload]
            cause = "" if whole.size >= size else "the ranks do not see one another's memory"
        except MPI.Exception as error:
            cause = str(error).splitlines()[0]
        if cause := max(self._node.allgather(cause)):
            raise InputError(
                f"{self.library} gives no shared window of {size:,} bytes ({cause}), and a node's ranks keep "
                "their tables in such. With Open MPI, `export OMPI_MCA_osc=sm` in place of a site's ucx, "
                "rdma or pt2pt. Otherwise make room in /dev/shm, or run one rank on each node"
            )
        window.Lock_all(MPI.MODE_NOCHECK)
        return window, whole

    def _sync_windows(self) -> None:
        for window, _ in self._windows:
            window.Sync()

    def _free_dropped_windows(self) -> None:
        held = np.array([memory() is not None for _, memory in self._windows], np.int32)
        self._wait(self._node.Iallreduce(MPI.IN_PLACE, held, MPI.MAX).Test)
        for index in np.flatnonzero(held == 0)[::-1]:
            window, _ = self._windows.pop(index)
            window.Unlock_all()
            window.Free()

    def _pack(self, value: Any) -> bytes:
        content = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        self.traffic.bytes_sent += len(content)
        return content

    def _receive(self, sender: int, tag: int) -> Any:
        status = MPI.Status()
        message = self._wait(lambda: self._all.Improbe(sender, tag, status))
        content = bytearray(status.Get_count())
        self._wait(message.Irecv(content).Test)
        return pickle.loads(content)

    def _wait(self, poll: Callable[[], Value | None]) -> Value:
        if answer := poll():
            return answer
        start = time.perf_counter()
        answer = self._back_off.wait(poll)
        self.traffic.waiting += time.perf_counter() - start
        return answer

    @contextlib.contextmanager
    def _timed(self) -> Iterator[None]:
        start = time.perf_counter() - self.traffic.waiting
        yield
        self.traffic.messaging += time.perf_counter() - self.traffic.waiting - start


def world_of(library: str, communicator: object) -> MPIWorld:
    """The world on a user's communicator. It is kept with that, since MPI has only so many copies to give."""
    if not isinstance(communicator, MPI.Intracomm) or communicator == MPI.COMM_NULL:
        raise InputError(
            f"comm must be an intracommunicator of mpi4py that holds this rank, not {communicator!r}"
        )
    if communicator.Get_attr(_world_key()) is None:
        communicator.Set_attr(_world_key(), MPIWorld(library, communicator))
    return cast(MPIWorld, communicator.Get_attr(_world_key()))


@functools.cache
def _world_key() -> int:
    return MPI.Comm.Create_keyval(delete_fn=_close)


def _close(communicator: MPI.Comm, _: int, world: MPIWorld) -> None:
    """MPI calls this as a communicator is freed. The predefined ones go only as MPI itself ends."""
    if communicator not in (MPI.COMM_WORLD, MPI.COMM_SELF):
        world.close()


def _finalize() -> None:
    if not MPI.Is_finalized():
        MPI.Finalize()
