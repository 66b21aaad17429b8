"""Where a cube lives: the few things that are asked of a folder or of an fsspec URL."""

import contextlib
import errno
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from loracube.errors import CubeError, shown

Bytes: TypeAlias = NDArray[np.uint8]

FOLDER, LINKED_FOLDER = -1, -2
"""The sizes that `Store.entries` gives to what is not a file."""

PAUSES = (0.1, 0.4, 1.5)
"""Seconds before each new attempt at a write that failed."""
_LASTING = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EFBIG: "files of this size are not allowed",
    errno.EROFS: "it is read-only",
    errno.EACCES: "permission is denied",
    errno.EPERM: "permission is denied",
}


class Store(ABC):
    """Files by key, such as "uu/c.0.3". Failures are `CubeError`s. A store can be pickled."""

    name: str  # as messages show it
    listable = True  # False for plain HTTP, which cannot be written to either
    readers = 1  # reads that are worth having under way at once

    def __str__(self) -> str:
        return self.name

    @abstractmethod
    def read(self, key: str) -> Bytes | None:
        """A file's bytes, or None if it is absent."""

    @abstractmethod
    def exists(self, key: str) -> bool: ...

    @abstractmethod
    def entries(self, folder: str = "") -> Iterator[tuple[str, int]]:
        """The name and size of each thing in a folder; nothing if the folder is absent."""

    @abstractmethod
    def put(self, key: str, data: bytes | Bytes, scratch: str, replace: bool) -> None:
        """One attempt at `write`."""

    @abstractmethod
    def remove(self, key: str) -> None:
        """Remove a file, or a folder with all that it holds, if it is there."""

    @abstractmethod
    def make_folders(self, folders: Iterable[str]) -> None: ...

    @abstractmethod
    def sync(self, folders: Iterable[str]) -> None:
        """Make the names in these folders outlast a power cut."""

    @abstractmethod
    def free_bytes(self) -> int | None:
        """None where that cannot be known."""

    def write(self, key: str, data: bytes | Bytes, scratch: str, replace: bool = True) -> None:
        """Write a file whole or not at all, by way of the folder `scratch`, with retries.

        Unless `replace` is set, a file that exists is left as it is.
        """
        with self.failing(f"write {key} in"):
            for pause in PAUSES:
                try:
                    return self.put(key, data, scratch, replace)
                except Exception as error:
                    if getattr(error, "errno", 0) in _LASTING or isinstance(error, PermissionError):
                        raise
                time.sleep(pause)
            return self.put(key, data, scratch, replace)

    @contextlib.contextmanager
    def failing(self, action: str) -> Iterator[None]:
        """Turn any error into a `CubeError`: each fsspec backend has kinds of its own."""
        try:
            yield
        except (CubeError, MemoryError):
            raise
        except Exception as error:
            words = getattr(error, "strerror", None) or shown(error, 200) or type(error).__name__
            reason = _LASTING.get(getattr(error, "errno", 0), words)
            raise CubeError(f"cannot {action} {self}: {reason}") from error


def size_in_words(size: float) -> str:
    """Bytes as 512 B, 3.4 MiB or 1.2 TiB."""
    units = ("B", "KiB", "MiB", "GiB", "TiB", "PiB")
    power = min(max(int(size).bit_length() - 1, 0) // 10, len(units) - 1)
    return f"{size / 1024**power:,.{1 if power else 0}f} {units[power]}"
