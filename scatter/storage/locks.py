"""Holding a folder against other processes. The system ends a hold with its process, so none goes stale."""

import fcntl
import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

LOCK_FILE = ".claim"


@dataclass(frozen=True)
class Holder:
    """What a writer leaves in the lock file. `work` tells one piece of work from another."""

    host: str
    process: int
    work: str

    @property
    def ended(self) -> bool:
        """Whether it is known to have ended, which can be seen on its own machine alone."""
        if self.host != socket.gethostname() or self.process <= 0:
            return False
        try:
            os.kill(self.process, 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
        return False


class Busy(Exception):
    """The folder is held: by the writer `holder`, or by readers if that is None.

    It is not `certain` on a file system without locks, where the lock file may have outlived its process.
    """

    def __init__(self, holder: Holder | None, certain: bool = True) -> None:
        super().__init__()
        self.holder, self.certain = holder, certain


def _holder(descriptor: int) -> Holder | None:
    try:
        note = json.loads(os.pread(descriptor, 4096, 0))
        return Holder(str(note["host"]), int(note["process"]), str(note["work"]))
    except (OSError, ValueError, TypeError, KeyError):
        return None


def _lock(descriptor: int, mode: int) -> None:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Busy(_holder(descriptor)) from None
    except OSError:
        # Network file systems that have no locks refuse them with many different errors. There the note is the lock.
        if (holder := _holder(descriptor)) and not holder.ended:
            raise Busy(holder, certain=False) from None


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _acquire(path: Path, mode: int) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
        try:
            _lock(descriptor, mode)
            # The last holder removes the file, and a lock on a removed file keeps nobody out.
            if _is_at(descriptor, path):
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


@contextmanager
def held(folder: Path, work: str | None) -> Iterator[None]:
    """Hold an existing folder, or raise `Busy`: alone for some `work`, or beside other readers if that is None."""
    path = folder / LOCK_FILE
    descriptor = _acquire(path, fcntl.LOCK_SH if work is None else fcntl.LOCK_EX)
    try:
        os.ftruncate(descriptor, 0)
        if work is not None:
            os.write(descriptor, json.dumps(asdict(Holder(socket.gethostname(), os.getpid(), work))).encode())
        yield
    finally:
        with suppress(Busy, OSError):
            if work is None:
                _lock(descriptor, fcntl.LOCK_EX)  # Only the last reader removes the file.
            if _is_at(descriptor, path):
                path.unlink()
        with suppress(OSError):
            os.close(descriptor)
