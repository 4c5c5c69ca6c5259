"""Describes Python's arrays to the C library, which checks the rest."""

from __future__ import annotations

import ctypes
import functools
import numbers
import operator
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

ORDER = "<" if sys.byteorder == "little" else ">"
TYPES = {f"{ORDER}f4": 1, f"{ORDER}f8": 2, f"{ORDER}i4": 3}
ERRORS = {1: TypeError, 2: ValueError}

Interface = dict[str, Any]


class Array(ctypes.Structure):
    """halocline_array"""

    _fields_ = (
        ("data", ctypes.c_void_p),
        ("shape", ctypes.c_ssize_t * 3),
        ("stride", ctypes.c_ssize_t * 3),
        ("type", ctypes.c_int),
        ("read_only", ctypes.c_int),
        ("stream", ctypes.c_void_p),
    )


class Grid(ctypes.Structure):
    """halocline_grid"""

    _fields_ = (
        ("dims", ctypes.c_int),
        ("cells", ctypes.c_int * 3),
        ("ghosts", ctypes.c_int),
        ("periodic", ctypes.c_int * 3),
        ("spacing", ctypes.c_double * 3),
        ("origin", ctypes.c_double * 3),
        ("faces", Array * 3),
    )


class Argument(NamedTuple):
    """A parameter, with its components in 2-D and in 3-D, or 0 if it takes no index."""

    name: str
    role: str
    components: tuple[int, int]
    value: Any


@functools.cache
def load(name: str, stamp: str) -> ctypes.CDLL:
    """The library, if it was built from the same export as this package."""
    folder, variable = Path(__file__).resolve().parents[1], f"{name.upper()}_LIBRARY"
    built = folder / "build" / f"lib{name}.{'dylib' if sys.platform == 'darwin' else 'so'}"
    path = Path(os.environ.get(variable, built))
    advice = f"run `cmake -S {folder} -B {built.parent} && cmake --build {built.parent}`"
    if not path.is_file():
        raise ImportError(f"there is no {path}; {advice}, or name the library in {variable}")
    library = ctypes.CDLL(str(path.resolve()))
    if not hasattr(library, stamp):
        raise ImportError(f"{path} was built from other kernels; {advice}")
    return library


def interface(value: Any) -> Interface | None:
    """The array interface of a value, with its strides filled in."""
    on_gpu = hasattr(value, "__cuda_array_interface__")
    found = (
        value.__cuda_array_interface__ if on_gpu else getattr(value, "__array_interface__", None)
    )
    if found is None:
        return None
    if found["typestr"] not in TYPES:
        raise TypeError(f"has the type {found['typestr']}, not float32, float64 or int32")
    is_masked = found.get("mask") is not None or type(value).__name__ == "MaskedArray"
    if is_masked or not isinstance(found.get("data"), tuple):
        raise TypeError("is masked, or does not give its address")
    strides, step = list[int](), int(found["typestr"][2:])
    for length in reversed(found["shape"]):
        strides.insert(0, step)
        step *= length
    return {**found, "strides": found.get("strides") or strides, "on_gpu": on_gpu}


def interfaces(value: Any, has_components: bool) -> list[Interface]:
    """One array, or its components: a sequence of arrays, or the first index of one array."""
    whole = interface(value)
    if whole is None:
        parts = list(value) if has_components and isinstance(value, Sequence) else []
        found = [it for it in map(interface, parts) if it is not None]
        if not found or len(found) < len(parts):
            wanted = "a sequence of arrays" if has_components else "an array"
            raise TypeError(f"must be {wanted}, not {type(value).__name__}")
        return found
    if not has_components or not whole["shape"]:
        return [whole]
    (count, *shape), (step, *strides) = whole["shape"], whole["strides"]
    address, read_only = whole["data"]
    part = {**whole, "shape": shape, "strides": strides}
    return [{**part, "data": (address + n * step, read_only)} for n in range(count)]


def describe(found: Interface, ranks: Sequence[int]) -> Array:
    """The array for C, which counts its axes from the last of Python's."""
    shape, strides, size = found["shape"][::-1], found["strides"][::-1], int(found["typestr"][2:])
    if len(shape) not in ranks:
        raise ValueError(f"has {len(shape)} axes, not {' or '.join(map(str, ranks))}")
    if any(stride % size and length > 1 for length, stride in zip(shape, strides)):
        raise ValueError("has strides that are not whole numbers of entries")
    address, read_only = found["data"]
    array = Array(address, (1, 1, 1), (1, 1, 1), TYPES[found["typestr"]], read_only)
    array.shape[: len(shape)] = shape
    array.stride[: len(shape)] = [stride // size for stride in strides]
    array.stream = found.get("stream")
    return array


def number(value: Any) -> float:
    """The value as a float, if it is one number."""
    if not isinstance(value, numbers.Real) and getattr(value, "shape", None) != ():
        raise TypeError(f"must be a number, not {type(value).__name__}")
    return float(value)


def integer(value: Any) -> int:
    """The value, if it fits an int of C, which ctypes does not check."""
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"must be a whole number, not {type(value).__name__}")
    if abs(int(value)) >= 2**31:
        raise ValueError(f"is too large: {value}")
    return int(value)


class Naming:
    """Puts the names of the kernel and of an argument before the message of an error."""

    def __init__(self, kernel: str, argument: str) -> None:
        self.prefix = f"{kernel}: `{argument}`"

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        for known in (TypeError, ValueError):
            if isinstance(error, known):
                raise known(f"{self.prefix} {error}") from None


def make_grid(kernel: str, dims: int, shape: Sequence[int], given: dict[str, Any]) -> Grid:
    """The grid, from the keywords of a call and the shape of its first field."""
    grid = Grid(dims)
    with Naming(kernel, "ghosts"):
        grid.ghosts = integer(given["ghosts"])
    grid.cells[: len(shape)] = [length - 2 * grid.ghosts for length in reversed(shape)]

    def faces(axis: Any) -> Array:
        if axis is None:
            return Array()
        [found] = interfaces(axis, False)
        if found["on_gpu"]:
            raise TypeError("must be in host memory")
        return describe(found, [1])

    def spacing(axis: Any) -> float:
        return 0.0 if axis is None else number(axis)

    lists: dict[str, Callable[[Any], object]] = {
        "cells": integer,
        "periodic": bool,
        "spacing": spacing,
        "origin": number,
        "faces": faces,
    }
    for name, convert in lists.items():
        if given[name] is not None:
            with Naming(kernel, name):
                if not hasattr(given[name], "__len__") or len(given[name]) != dims:
                    raise ValueError(f"needs an entry for each of the {dims} axes, x first")
                getattr(grid, name)[:dims] = [convert(it) for it in given[name]]
    return grid


def find_dims(
    arguments: Sequence[Argument], arrays: dict[str, list[Interface]], given: dict[str, Any]
) -> list[int]:
    """The dimensions that the arguments of a call suggest, the surest first."""
    with_arrays = [(it, arrays[it.name]) for it in arguments if arrays.get(it.name)]
    found = [len(parts[0]["shape"]) for it, parts in with_arrays if it.role in ("field", "lookup")]
    found += [len(parts) for it, parts in with_arrays if it.components == (2, 3)]
    lists = [it.value for it in arguments if it.role == "scalar" and it.components == (2, 3)]
    lists += [given[name] for name in ("cells", "spacing", "faces", "origin", "periodic")]
    return [
        it for it in found + [len(it) for it in lists if hasattr(it, "__len__")] if it in (2, 3)
    ]


def call(
    library: ctypes.CDLL,
    kernel: str,
    symbols: tuple[str, str],
    usual_dims: int,
    arguments: Sequence[Argument],
    results: Sequence[int],
    **given: Any,
) -> list[Any]:
    """Runs a kernel where its arrays are. `results` has the length of each reduction, or 0."""
    arrays = {}
    for it in arguments:
        if it.role != "scalar":
            with Naming(kernel, it.name):
                arrays[it.name] = interfaces(it.value, it.components != (0, 0))
    dims = [*find_dims(arguments, arrays, given), usual_dims][0]
    ranks = {"field": [dims], "lookup": [dims], "cell_list": [2], "view": [1, 2, 3]}
    passed: list[Any] = []
    for it in arguments:
        count, parts = it.components[dims - 2], list[Any]()
        with Naming(kernel, it.name):
            if it.role != "scalar":
                parts = [describe(part, ranks.get(it.role, [1])) for part in arrays[it.name]]
            elif count and not hasattr(it.value, "__len__"):
                raise TypeError(f"must be a sequence of numbers, not {type(it.value).__name__}")
            else:
                parts = [ctypes.c_double(number(x)) for x in (it.value if count else [it.value])]
            if len(parts) != max(count, 1):
                raise ValueError(f"has {len(parts)} components, not {count}")
        passed.append((type(parts[0]) * count)(*parts) if count else parts[0])
    shapes = [arrays[it.name][0]["shape"] for it in arguments if it.role == "field"]
    grid = make_grid(kernel, dims, shapes[0] if shapes else (), given)

    every = [(name, part) for name, parts in arrays.items() for part in parts]
    stream = given["stream"]
    on_gpu = stream is not None or any(part["on_gpu"] for _, part in every)
    for name in [name for name, part in every if on_gpu and not part["on_gpu"]]:
        raise TypeError(f"{kernel}: `{name}` is in host memory, but the call is for a GPU")
    if stream is None:
        stream = next((part["stream"] for _, part in every if part.get("stream")), 0)
    with Naming(kernel, "stream"):
        handle = ctypes.c_void_p(operator.index(getattr(stream, "ptr", stream)))

    totals = [(ctypes.c_double * max(length, 1))() for length in results]
    error = ctypes.create_string_buffer(256)
    function = getattr(library, symbols[on_gpu])
    status = function(ctypes.byref(grid), *passed, *totals, *[handle] * on_gpu, error)
    if status != 0:
        raise ERRORS.get(status, RuntimeError)(error.value.decode(errors="replace"))
    return [tuple(total) if length else total[0] for total, length in zip(totals, results)]
