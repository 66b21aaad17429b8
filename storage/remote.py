"""A store behind an fsspec URL, such as s3://bucket/study.zarr."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import fsspec
import numpy as np

from loracube.errors import CubeError, shown
from loracube.storage.store import FOLDER, Bytes, Store

_EXTRAS = {"s3": "s3", "s3a": "s3", "http": "http", "https": "http"}


class Remote(Store):
    """Relies on what object stores promise: an upload appears whole or not at all."""

    readers = 8

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.url, self.options = url, dict(options)
        self.name = re.sub(r"(?<=://)[^/@]*@", "", url)  # a password stays out of logs
        scheme = url.split("::")[-1].partition("://")[0].lower()
        self.listable = scheme not in ("http", "https")
        with self.failing("use"):
            try:
                self.fs, root = fsspec.url_to_fs(url, **self.options)
            except ImportError as error:
                extra = f"pip install 'loracube[{_EXTRAS[scheme]}]'" if scheme in _EXTRAS else ""
                needs = error.__cause__ if extra and error.__cause__ else error
                raise CubeError(
                    f"{scheme}:// needs an optional package ({shown(needs, 120)})"
                    + (f": {extra}" if extra else "")
                ) from None
        self.root = root.rstrip("/")

    def __reduce__(self) -> tuple[Any, ...]:
        return Remote, (self.url, self.options)

    def read(self, key: str) -> Bytes | None:
        with self.failing(f"read {key} in"), contextlib.suppress(FileNotFoundError):
            return np.frombuffer(self.fs.cat_file(self._path(key)), np.uint8)
        return None

    def exists(self, key: str) -> bool:
        # Not fs.exists, which takes a failure for absence, nor fs.info, which may be cached.
        with self.failing(f"read {key} in"), contextlib.suppress(FileNotFoundError):
            self.fs.cat_file(self._path(key), start=0, end=1)
            return True
        return False

    def entries(self, folder: str = "") -> Iterator[tuple[str, int]]:
        path = self._path(folder)
        with self.failing("list"), contextlib.suppress(FileNotFoundError):
            self.fs.invalidate_cache(path)
            for entry in self.fs.ls(path, detail=True):
                name, is_folder = entry["name"].rstrip("/"), entry["type"] == "directory"
                if name != path:
                    yield name.rpartition("/")[2], FOLDER if is_folder else entry["size"]
                elif not is_folder and not folder and not entry["name"].endswith("/"):
                    raise CubeError(f"{self} is a file: a cube is a folder, such as study.zarr")

    def put(self, key: str, data: bytes | Bytes, scratch: str, replace: bool) -> None:
        if replace:
            self.fs.pipe_file(self._path(key), bytes(data))
            return
        with contextlib.suppress(FileExistsError):
            self.fs.pipe_file(self._path(key), bytes(data), mode="create")

    def remove(self, key: str) -> None:
        path = self._path(key)
        with self.failing(f"remove {key} from"), contextlib.suppress(FileNotFoundError):
            self.fs.invalidate_cache(path)
            # One by one, because fs.rm would read a * or [ in the cube's name as a pattern.
            for file in self.fs.find(path):
                self.fs.rm_file(file)
            with contextlib.suppress(OSError):
                self.fs.rmdir(path)

    def make_folders(self, folders: Iterable[str]) -> None:
        if self.fs.async_impl:  # object stores have no folders, and s3fs would make a bucket
            return
        with self.failing("write to"):
            for folder in folders:
                self.fs.makedirs(self._path(folder), exist_ok=True)

    def sync(self, folders: Iterable[str]) -> None:
        """An upload that has been acknowledged is durable."""

    def free_bytes(self) -> None:
        return None

    def _path(self, key: str) -> str:
        return f"{self.root}/{key}".rstrip("/")
