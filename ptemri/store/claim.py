"""Which process owns a run folder, on file systems without locks.

An owner creates `.claim-N`, with N one above the last, which only one process can do. It touches that file
every few seconds, since other hosts cannot see whether its process lives.
"""

import contextlib
import json
import os
import socket
import threading
import time
from pathlib import Path
from typing import Any

import psutil

from ptemri.errors import InputError
from ptemri.store.run_folder import reason

HEARTBEAT = 2.0  # s
SILENCE = 30.0  # s without a heartbeat, after which an owner on another host counts as dead
_PREFIX = ".claim-"


class Claim:
    """Ownership of a folder, from entering this context to leaving it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._released = threading.Event()
        self._stale = earlier = _claims(folder)
        if earlier and _lives(earlier[-1], patient=True):
            raise InputError(
                f"{folder} is in use by a live run ({_describe(earlier[-1])}); "
                "stop that run, or choose another --out"
            )
        self._path = folder / f"{_PREFIX}{_number(earlier[-1]) + 1 if earlier else 1}"

    def __enter__(self) -> "Claim":
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with self._path.open("x") as file:
                file.write(json.dumps(_identity(os.getpid())))
        except OSError as error:
            if isinstance(error, FileExistsError) and self._folder.is_dir():
                raise InputError(
                    f"another run has just taken {self._folder}; choose another --out"
                ) from error
            self._release()
            raise InputError(f"{self._folder} cannot be written: {reason(error)}") from error
        self.check()
        self.remove_stale()
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._release()

    def remove_stale(self) -> None:
        """Remove the claims of the owners that were found dead."""
        for stale in self._stale:
            with contextlib.suppress(OSError):
                stale.unlink()

    def check(self) -> None:
        """Refuse to go on if this process was suspended for so long that another took over."""
        if _claims(self._folder)[-1:] != [self._path]:
            raise InputError(f"{self._folder} was removed, or another run has taken it over")

    def _beat(self) -> None:
        while not self._released.wait(HEARTBEAT):
            with contextlib.suppress(OSError):
                os.utime(self._path)

    def _release(self) -> None:
        self._released.set()
        with contextlib.suppress(OSError):
            self._path.unlink()


def live_owner(folder: Path) -> str | None:
    """In words, the process that runs in a folder now."""
    claims = _claims(folder)
    return _describe(claims[-1]) if claims and _lives(claims[-1], patient=False) else None


def _claims(folder: Path) -> list[Path]:
    return sorted(folder.glob(f"{_PREFIX}[0-9]*"), key=_number)


def _number(claim: Path) -> int:
    return int(claim.name.removeprefix(_PREFIX))


def _identity(pid: int) -> dict[str, Any]:
    """Process numbers get reused, and mean something only within one boot and one container."""
    boot, namespace = Path("/proc/sys/kernel/random/boot_id"), Path("/proc/self/ns/pid")
    process = psutil.Process(pid)
    return {
        "host": socket.gethostname(),
        "system": boot.read_text().strip() + str(namespace.readlink()) if boot.exists() else "",
        "pid": pid,
        "started": process.create_time() - psutil.boot_time(),
        "ended": process.status() == psutil.STATUS_ZOMBIE,
    }


def _owner(claim: Path) -> dict[str, Any]:
    try:
        return json.loads(claim.read_bytes())
    except (OSError, ValueError):  # just made, or just released
        return {}


def _describe(claim: Path) -> str:
    owner = _owner(claim)
    return f"process {owner['pid']} on {owner['host']}" if owner else "just starting"


def _lives(claim: Path, *, patient: bool) -> bool:
    owner, here = _owner(claim), _identity(os.getpid())
    try:
        if all(owner.get(key) == here[key] for key in ("host", "system")):
            process = _identity(owner["pid"])
            return not process["ended"] and abs(process["started"] - owner["started"]) < 1.5
        beat = _last_beat(claim)
        remaining = min(SILENCE - (time.time() - beat), SILENCE)
        if not patient:
            return remaining > 0
        # The hosts' clocks may disagree, so watch a few beats however old the last one seems.
        deadline = time.monotonic() + max(remaining, 3 * HEARTBEAT)
        while time.monotonic() < deadline and _last_beat(claim) == beat:
            time.sleep(HEARTBEAT / 10)
        return _last_beat(claim) != beat
    except (psutil.NoSuchProcess, FileNotFoundError):
        return False


def _last_beat(claim: Path) -> float:
    with claim.open("rb") as file:  # NFS refreshes its cached times on opening
        return os.fstat(file.fileno()).st_mtime
