"""What the manual promises of the Python package and the manifest, apart from a kernel's results."""

import ctypes
import os
import sys
import threading
import types
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gpu
import kernels
import numpy as np

random = np.random.default_rng(0)
GRID: dict[str, Any] = {"spacing": (0.5, 0.25, 0.125), "ghosts": 4}
SHAPE = (11, 13, 15)


def fields(count: int, shape: tuple[int, ...] = SHAPE) -> list[np.ndarray]:
    return [random.random(shape) for _ in range(count)]


def reduced(values: np.ndarray) -> Any:
    """The sum, the greatest and the least of the values inside one ghost layer."""
    scratch = [np.ones_like(values) for _ in range(2)]
    return kernels.lambda_(values, *scratch, 0, 0, [0] * values.ndim, ghosts=1)[:3]


class Promises(unittest.TestCase):
    def refused(self, cause: str, call: Callable[..., object], *given: Any, **named: Any) -> None:
        arrays = [it for it in given if isinstance(it, np.ndarray)]
        before = [it.copy() for it in arrays]
        with self.assertRaisesRegex((TypeError, ValueError), cause):
            call(*given, **named)
        assert all(map(np.array_equal, arrays, before))

    def test_wrong_arrays_are_refused(self) -> None:
        u, old, c2 = fields(3)
        frozen = np.broadcast_to(old, SHAPE)
        squeezed = np.lib.stride_tricks.as_strided(old, SHAPE, (8, 8, 8))
        skewed = np.zeros(old.nbytes + 1, np.uint8)[1:].view(float).reshape(SHAPE)
        for cause, wrong in [
            ("`old` has 14 entries along x", old[..., 1:]),
            ("`old` has 10 entries along z", old[1:]),
            ("`old` has 2 axes, not 3", old[0]),
            ("`old` is f32, but `u` is f64", old.astype("f4")),
            ("`old` is int32", old.astype("i4")),
            ("`old` has the type >f8", old.astype(">f8")),
            ("`old` has the type <c16", old.astype(complex)),
            ("`old` must be an array, not list", old.tolist()),
            ("`old` is masked", np.ma.masked_greater(old, 0.5)),
            ("`old` is written, but is read-only", frozen),
            ("`old` is written, but its strides", squeezed),
            ("`old` is not aligned", skewed),
            ("`old` shares memory with `u`", u),
            ("`old` shares memory with `u`", u[::-1]),
            ("`u` is in host memory", gpu.DeviceArray(old)),
        ]:
            self.refused(cause, kernels.wave, u, wrong, c2, 0.1, **GRID)
        self.refused("`dt2` must be a number", kernels.wave, u, old, c2, c2, **GRID)
        self.refused("not exported for 2-D", kernels.wave, u[0], old[0], c2[0], 0.1)

    def test_wrong_grids_are_refused(self) -> None:
        faces = np.arange(16.0)
        for cause, change in [
            ("needs 4 ghost layers, but `ghosts` is 3", {"ghosts": 3}),
            ("has -1 cells along z", {"ghosts": 6}),
            ("`ghosts` is too large", {"ghosts": 2**32 + 4}),
            ("positive `spacing` along x", {"spacing": None}),
            ("positive `spacing` along y", {"spacing": (1, -1, 1)}),
            ("positive `spacing` along z", {"spacing": (1, 1, np.nan)}),
            ("`spacing` needs an entry for each of the 3 axes", {"spacing": (1, 1)}),
            ("`spacing` must be a number", {"spacing": (np.diff(faces), 1, 1)}),
            ("need a row of 16 faces", {"faces": (faces[4:-4], None, None)}),
            ("must increase", {"faces": (-faces, None, None)}),
            ("`u` has 15 entries along x", {"cells": (8, 5, 3)}),
        ]:
            self.refused(cause, kernels.wave, *fields(3), 0.1, **GRID | change)

    def test_wrong_lists_are_refused(self) -> None:
        u, force, place = fields(3), fields(3), random.random((3, 2))
        for cause, position, strength in [
            ("`position` has 2 components, not 3", place[:2], np.ones(2)),
            ("`strength` has 3 entries where `position.0.` has 2", place, np.ones(3)),
            ("`strength` shares memory with `position.1.`", place, place[1]),
        ]:
            self.refused(cause, kernels.exchange, u, force, position, strength, **GRID)
        assert kernels.exchange(u, force, np.ones((3, 0)), np.ones(0), **GRID) == 0
        for cause, cells in [("outside", [[0, 0, 0], [7, 0, 0]]), ("twice", [[1, 2, 0]] * 2)]:
            given = [np.array(cells, np.int32), place, *u[:2]]
            self.refused(cause, kernels.listed, *given, **GRID)
            self.refused(cause, kernels.listed, *map(gpu.DeviceArray, given), **GRID)

    def test_the_launcher_refuses_what_only_the_cpu_can_do(self) -> None:
        u, old, c2 = map(gpu.DeviceArray, fields(3))
        padded, wide = np.ones((11, 13, 16)), np.ones((11, 13, 30))
        host = types.SimpleNamespace(__cuda_array_interface__=old.view.__array_interface__)
        for cause, wrong in [
            ("`u` and `old` have different strides", gpu.DeviceArray(padded[..., 1:])),
            ("`old` has gaps", gpu.DeviceArray(wide[..., ::2])),
            ("`old` is not in the memory of a GPU", host),
        ]:
            self.refused(cause, kernels.wave, u, wrong, c2, 0.1, **GRID)
        # The stand-in has no default stream, so this shows that the named one is used.
        with self.assertRaisesRegex(RuntimeError, "could not launch"):
            kernels.wave(u, old, c2, 0.1, **GRID, stream=0)

    def test_a_thread_without_a_context_can_launch(self) -> None:
        ghost, inner = map(gpu.DeviceArray, fields(2))
        thread = threading.Thread(target=kernels.mirror, args=(ghost, inner, 0.0))
        thread.start()
        thread.join()
        assert np.array_equal(ghost.get(), -inner.view)

    def test_slices_of_one_array_are_refused_just_when_they_share_memory(self) -> None:
        whole, outcomes = random.random((7, 8, 9)), set()

        def part() -> np.ndarray:
            starts, steps = random.integers(0, 3, 3), random.integers(1, 3, 3)
            view = whole[tuple(slice(a, a + 3 * b, b) for a, b in zip(starts, steps, strict=True))]
            return np.flip(view.transpose(random.permutation(3)), random.integers(3))

        for _ in range(300):
            ghost, inner = part(), part()
            outcomes.add(np.shares_memory(ghost, inner))
            if np.shares_memory(ghost, inner):
                self.refused("shares memory", kernels.mirror, ghost, inner, 0.0)
            else:
                kernels.mirror(ghost, inner, 0.0)
                assert np.array_equal(ghost, -inner)
        assert outcomes == {False, True}
        kernels.mirror(whole[..., :1], whole[..., 1:2], 1.0)
        assert np.array_equal(whole[..., 0], 2 - whole[..., 1])

    def test_reductions_are_accurate_and_keep_a_nan(self) -> None:
        values = (1 + random.random((35, 130, 203))).astype("f4")
        inside = values[1:-1, 1:-1, 1:-1]
        total, most, least = reduced(values)
        assert abs(total / inside.sum(dtype=float) - 1) < 1e-9
        assert (most, least) == (inside.max(), inside.min())
        for cell in [(0, 0, 0), (17, 60, 99), (-1, -1, -1)]:
            inside[cell] = np.nan
            assert np.isnan(reduced(values)).all()
            inside[cell] = 1

    def test_results_have_the_same_bits_on_any_number_of_threads(self) -> None:
        [values], u, place = fields(1, (40, 50, 60)), fields(3), random.random((3, 999))
        results = []
        for threads in [1, 2, 5]:
            kernels._library.omp_set_num_threads(threads)
            force = np.zeros((3, *SHAPE))
            work = kernels.exchange(u, force, place, np.ones(999), **GRID)
            results.append((reduced(values), work, force.tobytes()))
        assert results[0] == results[1] == results[2]

    def test_the_manuals_script_for_kernel_tuner_describes_a_right_launch(self) -> None:
        def tune_kernel(
            entry: str, source: str, size: Any, given: list[Any], space: Any, **named: Any
        ) -> None:
            cuda = script["cuda"]
            defines = cuda["defines"]
            assert all(defines[name] in values for name, values in space.items())
            assert all(eval(rule, dict(defines)) for rule in named["restrictions"][:-1])
            shared, block = named["smem_args"]["size"](defines), cuda["block"]
            assert block == [defines[name] for name in named["block_size_names"]]
            assert shared == cuda["shared_bytes"] > 0

            expected = [it.copy() for it in given[1:4]]
            kernels.wave(*expected, given[4], spacing=script["spacing"], ghosts=script["ghosts"])
            arrays = [gpu.DeviceArray(it) for it in given[1:4]]
            packed = [
                it.tobytes() for it in [given[0], *np.uint64([a.address for a in arrays]), given[4]]
            ]
            module = gpu.make("cuModuleLoadData", Path(source).with_suffix(".ptx").read_bytes())
            function = gpu.make("cuModuleGetFunction", module, entry.encode())
            launch = (size(defines), 1, 1, *block, shared, gpu.STREAMS[0])
            gpu.call("cuLaunchKernel", function, *launch, (ctypes.c_char_p * 5)(*packed), 0)
            launched.append(abs(arrays[1].get() - expected[1]).max() / abs(expected[1]).max())

        page = (Path(os.environ["HERE"]) / "../../../../docs/export.md").read_text()
        [code] = [block for block in page.split("```") if "import tune_kernel" in block]
        sys.modules["kernel_tuner"] = types.SimpleNamespace(tune_kernel=tune_kernel)
        script: dict[str, Any] = {}
        launched: list[float] = []
        exec(code.removeprefix("python").replace("256, 256, 256", "19, 7, 5"), script)  # noqa: S102
        assert launched[0] < 200 * np.finfo("f4").eps


unittest.main()
