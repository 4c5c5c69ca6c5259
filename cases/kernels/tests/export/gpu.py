"""Arrays on the stand-in for NVIDIA's driver, which show themselves as CuPy's do."""

import ctypes
from typing import Any

import numpy as np

driver = ctypes.CDLL("libcuda.so.1")


def call(name: str, *arguments: Any) -> None:
    wide = [ctypes.c_uint64(it) if isinstance(it, int) else it for it in arguments]
    assert getattr(driver, name)(*wide) == 0, name


def make(name: str, *arguments: Any) -> int:
    """The handle that a function of the driver gives."""
    handle = ctypes.c_uint64()
    call(name, ctypes.byref(handle), *arguments)
    return handle.value


call("cuInit", 0)
call("cuCtxSetCurrent", make("cuDevicePrimaryCtxRetain", 0))
STREAMS = [make("cuStreamCreate", 0) for _ in range(2)]


class DeviceArray:
    """A copy of a NumPy array, or of a view of one. It arrives only when its stream is next used."""

    def __init__(self, view: np.ndarray, stream: int = STREAMS[0]) -> None:
        self.view, self.stream = view, stream
        self.whole = view if view.base is None else view.base
        self.address = make("cuMemAlloc_v2", self.whole.nbytes)
        call(
            "cuMemcpyHtoDAsync_v2", self.address, self.whole.ctypes.data, self.whole.nbytes, stream
        )
        first = self.address + view.ctypes.data - self.whole.ctypes.data
        self.__cuda_array_interface__ = view.__array_interface__ | {
            "data": (first, False),
            "stream": stream,
        }

    def get(self) -> np.ndarray:
        host, size = self.whole.ctypes.data, self.whole.nbytes
        call("cuMemcpyDtoHAsync_v2", host, self.address, size, self.stream)
        call("cuStreamSynchronize", self.stream)
        return self.view
