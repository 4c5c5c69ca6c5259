"""Time the exported eighth-order wave stencil, and Devito's at the best of several block sizes.

usage: peer_wave.py BYTES CALLS NX NY NZ, with the exported library on the Python path
For each line of input, it prints the least seconds of so many calls: ours, then Devito's.
"""

import itertools
import sys
import timeit
from collections.abc import Callable
from functools import partial

import devito
import kernels
import numpy as np

GHOSTS, DT2 = 4, 1e-6


def main(size: int, calls: int, *cells: int) -> None:
    shape, dtype = cells[::-1], np.dtype(f"f{size}").type
    devito.configuration["log-level"] = "ERROR"
    grid = devito.Grid(shape=shape, dtype=dtype)
    # With two time levels, the next replaces the last, as in our kernel.
    order = {"grid": grid, "space_order": 2 * GHOSTS}
    u = devito.TimeFunction(name="u", time_order=2, save=devito.Buffer(2), **order)
    c2 = devito.Function(name="c2", **order)
    arrays = [np.pad(np.random.rand(*shape).astype(dtype), GHOSTS) for _ in range(3)]
    inside = (slice(GHOSTS, -GHOSTS),) * 3
    u.data[0], u.data[1], c2.data[:] = (array[inside] for array in arrays)
    step = devito.Eq(u.forward, 2 * u - u.backward + DT2 * c2 * u.laplace)
    operator = devito.Operator(step, opt=("advanced", {"openmp": True}))
    sizes = [it.name for it in operator.parameters if it.name.endswith("blk0_size")]

    def with_blocks(blocks: tuple[int, ...]) -> Callable[[], object]:
        arguments = operator.arguments(time_m=2, time_M=2, **dict(zip(sizes, blocks, strict=True)))
        # Straight to the compiled function, past the Python that prepares a call.
        return partial(operator.cfunction, *[arguments[it.name] for it in operator.parameters])

    def least(run: Callable[[], object]) -> float:
        return min(timeit.repeat(run, number=1, repeat=calls))

    ours = partial(kernels.wave, *arrays, DT2, spacing=grid.spacing[::-1], ghosts=GHOSTS)
    settings = [with_blocks(it) for it in itertools.product([8, 16, 32, 64], repeat=2)]
    ours()
    settings[0]()
    # Devito rounds its weights to nine digits.
    np.testing.assert_allclose(arrays[1][inside], u.data[1], atol=1e-5)

    best = sorted(settings, key=least)[:3]
    for _ in sys.stdin:
        print(least(ours), min(map(least, best)), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
