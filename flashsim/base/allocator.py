"""A setting of the C library's memory allocator."""

import ctypes
import functools
import platform


@functools.cache
def keep_freed_memory() -> None:
    """glibc would hand each batch's arrays back to the system and fault them in again, which
    doubles the time. Dask's workers tell it to do so more eagerly still.
    """
    trim_threshold, mmap_threshold = -1, -3
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).mallopt(mmap_threshold, 2**25)
        ctypes.CDLL(None).mallopt(trim_threshold, 2**26)
