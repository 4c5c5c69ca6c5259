"""Usage: caller.py CASES LAYOUT...    Makes each call in each layout, and prints the results."""

import itertools
import json
import keyword
import sys
from pathlib import Path
from typing import Any

import gpu
import kernels
import numpy as np

turns = itertools.count()


def laid_out(values: np.ndarray, layout: str) -> Any:
    """The values in a part of a larger array, whose rest is NaN."""
    turn, (*slow, row) = next(turns), values.shape
    if layout == "mixed" and turn % 2:
        # Backwards, at every other entry, in Fortran's order.
        whole = np.full([2 * n for n in values.shape], np.nan, values.dtype, order="F")
        view = whole[(slice(None, None, -2),) * values.ndim]
    else:
        padding = 3 if layout == "gpu" else 1 + turn % 5
        view = np.full([*slow, row + padding], np.nan, values.dtype)[..., 1 : row + 1]
    view[...] = values
    # The arrays of a call are on two streams, which the launcher must put in order.
    return gpu.DeviceArray(view, gpu.STREAMS[turn % 2]) if layout == "gpu" else view


def run(case: dict[str, Any], layout: str) -> None:
    arguments, written = [], []
    for param in case["params"]:
        parts = []
        for part in param["parts"]:
            values = np.array(part["values"], f"f{case['bytes']}").reshape(part["shape"][::-1])
            parts.append(laid_out(values, layout) if part["shape"] else values[()])
        if not parts:
            cells = np.array(case["listed"], np.int32, order="F" if layout == "mixed" else "C")
            parts = [gpu.DeviceArray(cells, gpu.STREAMS[1]) if layout == "gpu" else cells]
        arguments.append(parts if param["indexed"] else parts[0])
        written += parts if param["written"] else []
    function = getattr(kernels, case["kernel"] + "_" * keyword.iskeyword(case["kernel"]))
    faces = [axis and np.array(axis) for axis in case["faces"]]
    totals = function(*arguments, **case["grid"], faces=faces)
    for array in written:
        view = array.get() if layout == "gpu" else array
        assert np.isnan(view.base).sum() == view.base.size - view.size, "the padding was written"
        print(*view.ravel().tolist())
    if totals is not None:
        print(*np.hstack(totals if isinstance(totals, tuple) else [totals]).tolist())


for layout in sys.argv[2:]:
    for case in json.loads(Path(sys.argv[1]).read_text()):
        run(case, layout)
