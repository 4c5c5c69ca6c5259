"""Time D3Q19 BGK as lbmpy generates it: in place by the AA pattern, threaded, at several settings.

usage: peer_lattice.py f64|f32 NX NY NZ
The last line printed is the best time in ns a cell, and its settings. No sides are filled.
"""

import statistics
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np


def two_steps(dtype: str, shape: tuple[int, ...], compressible: bool) -> Callable[[], None]:
    import lbmpy
    import pystencils as ps
    from lbmpy.advanced_streaming import Timestep
    from pystencils.field import create_numpy_array_with_layout, layout_string_to_tuple

    stencil = lbmpy.LBStencil(lbmpy.Stencil.D3Q19)
    padded = (*(cells + 2 for cells in shape), stencil.Q)
    layout = layout_string_to_tuple("fzyx", len(padded))
    array = create_numpy_array_with_layout(
        padded, layout, alignment=64, byte_offset=np.dtype(dtype).itemsize, dtype=dtype
    )
    array[:] = 1e-3
    field = ps.Field.create_from_numpy_array("f", array, index_dimensions=1)

    def kernel(timestep: Any) -> Any:
        method = lbmpy.LBMConfig(
            stencil=stencil,
            method=lbmpy.Method.SRT,
            relaxation_rate=1.8,
            compressible=compressible,
            streaming_pattern="aa",
            timestep=timestep,
        )
        optimisation = lbmpy.LBMOptimisation(symbolic_field=field, cse_global=True)
        config = ps.CreateKernelConfig(
            target=ps.Target.CurrentCPU,
            ghost_layers=1,
            default_dtype=dtype,
            allow_double_writes=True,
        )
        config.cpu.openmp.enable = True
        config.cpu.vectorize.enable = True
        config.cpu.vectorize.assume_inner_stride_one = True
        rule = lbmpy.create_lb_update_rule(lbm_config=method, lbm_optimisation=optimisation)
        return ps.create_kernel(rule, config).compile()

    kernels = [kernel(timestep) for timestep in (Timestep.EVEN, Timestep.ODD)]

    def run() -> None:
        for step in kernels:
            step(f=array)

    return run


def main(precision: str, *cells: str) -> None:
    shape = tuple(int(count) for count in cells)
    results = []
    for compressible in (True, False):
        run = two_steps({"f64": "float64", "f32": "float32"}[precision], shape, compressible)
        seconds = []
        for _ in range(9):
            started = time.perf_counter()
            run()
            seconds.append(time.perf_counter() - started)
        name = "compressible" if compressible else "incompressible"
        results.append((statistics.median(seconds) * 1e9 / 2 / np.prod(shape), name))
    for nanoseconds, name in sorted(results, reverse=True):
        print(f"{nanoseconds:.3f} {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
