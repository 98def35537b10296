"""Numba's cache on disk, made dispensable: what cannot be read back or saved is compiled again."""

import contextlib
import hashlib
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core.caching import FunctionCache, IndexDataCacheFile

_LONGEST_WAIT = 60  # In seconds. No kernel takes a quarter of that.


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of one kernel, which survives damaged files and a full disk."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)
        self.turn = Path(self.cache_path, f"{self._impl.filename_base}.lock")

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(OSError):  # The disk is full, say.
            super().save_overload(signature, compiled)


@contextlib.contextmanager
def taking_turns(cache: object) -> Iterator[None]:
    """While one process compiles a kernel the others wait, and then find it on disk."""
    with contextlib.ExitStack() as held:
        if isinstance(cache, KernelCache):
            with contextlib.suppress(OSError):  # Among them a timeout. Then each compiles its own.
                held.enter_context(FileLock(cache.turn, timeout=_LONGEST_WAIT, poll_interval=0.1))
        yield


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """Damaged machine code would still run, so each entry has a checksum. It also has its own key:
    the index is written first, and after a failed write it can point to another signature's file.
    """

    def save(self, key: object, data: object) -> None:
        content = self._dump(data)
        super().save(key, (key, hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        with contextlib.suppress(Exception):  # A damaged pickle can raise anything.
            own_key, checksum, content = super().load(key)
            if own_key == key and checksum == hashlib.sha256(content).digest():
                return pickle.loads(content)
        return None

    def _load_index(self) -> dict[object, str]:
        with contextlib.suppress(Exception):
            index = super()._load_index()
            names = {self._data_name(number + 1) for number in range(len(index))}
            return {key: name for key, name in index.items() if name in names}
        return {}
