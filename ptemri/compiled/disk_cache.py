"""Files that are costly to make: each is written whole, checksummed, and named after all that it depends on.

Any number of ranks can share them, and any trouble with the disk only costs making one again.
"""

import contextlib
import functools
import hashlib
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from ptemri.atomic import replacing

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^(?:from|import) (ptemri[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)
_CHECKSUM = hashlib.sha256().digest_size
_ENTRY = re.compile(r".+-[0-9a-f]{24}")
_DAY = 86400  # s
_LONGEST_DISUSE = 30 * _DAY  # after which an entry is most likely of a release that is no longer installed


def entry_name(name: str, key: bytes) -> str:
    """The file that holds what `key` stands for."""
    return f"{name[:120]}-{hashlib.sha256(key).hexdigest()[:24]}"


def read_entry(name: str) -> bytes | None:
    """What was written under a name, if it is there and whole."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                _mark_used(folder / name)
                return content[_CHECKSUM:]
    return None


def write_entry(name: str, content: bytes) -> None:
    """Keep some bytes, if any folder takes them."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            _evict(folder)
            # A rank that writes the same entry later removes this partial file, and does the job itself.
            with contextlib.suppress(FileNotFoundError), replacing(folder / name) as partial:
                partial.write_bytes(hashlib.sha256(content).digest() + content)
            return


def cached(name: str, key: bytes, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, from the disk if it was made before with the same key."""
    if (content := read_entry(entry_name(name, key))) is None:
        write_entry(entry_name(name, key), content := make())
    return content


def _mark_used(entry: Path) -> None:
    """Many file systems keep no time of access. Once a day spares a shared one a write from every rank."""
    with contextlib.suppress(OSError):
        if time.time() - entry.stat().st_mtime > _DAY:
            os.utime(entry)


@functools.cache
def _evict(folder: Path) -> None:
    """Once in a process that adds to the cache, remove what is long unused, and what killed writers left."""
    for path in folder.iterdir():
        with contextlib.suppress(OSError):
            idle = time.time() - path.stat().st_mtime
            if (idle > _LONGEST_DISUSE and _ENTRY.fullmatch(path.name)) or (
                idle > _DAY and path.name.endswith(".partial")
            ):
                path.unlink()


def _folders() -> Iterator[Path]:
    """The user's cache, and then a private temporary folder for when that is read-only or full."""
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    with contextlib.suppress(RuntimeError):  # no home folder
        yield Path(home or Path.home() / ".cache") / "ptemri"
    with contextlib.suppress(OSError):
        spare = Path(tempfile.gettempdir()) / f"ptemri-kernels-{os.getuid()}"
        spare.mkdir(mode=0o700, exist_ok=True)
        # Entries are code, so nobody else may be able to put any there.
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o022:
            yield spare


@functools.cache
def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@functools.cache
def _imports(path: Path) -> set[Path]:
    """The files that a module's imports from ptemri may mean."""
    modules = set()
    for package, names in _IMPORT.findall(_text(path)):
        modules |= {package, *(f"{package}.{name}" for name in re.findall(r"\w+", names))}
    places = [_ROOT.joinpath(*module.split(".")) for module in modules]
    return {
        file for place in places for file in (place.with_suffix(".py"), place / "__init__.py") if _text(file)
    }


@functools.cache
def fingerprint(path: Path) -> str:
    """A hash of a module's text, and that of every ptemri module that it imports, directly or not."""
    seen, waiting = set(), [path]
    while waiting:
        if (file := waiting.pop()) not in seen:
            seen.add(file)
            waiting += _imports(file)
    return hashlib.sha256("".join(sorted(map(_text, seen))).encode()).hexdigest()
