"""Time a WENO5 stage or a MUSCL stage as Halide or Devito generates it, at several settings.

usage: peer_schemes.py halide|devito weno5|muscl NX NY [NZ]
The last line printed is the best time in ns a cell, the sum of the squares of the result, and the settings.
"""

import itertools
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numpy as np

Offset = tuple[int, ...]
# Some values as a function of an offset from the current cell.
Values = Callable[[Offset], list[Any]]
# A name, what runs the stage, and what gives its checked results.
Setting = tuple[str, Callable[[], object], Callable[[], list[Any]]]

PER_H, GAMMA = 128.0, 1.4
GHOSTS = {"weno5": 3, "muscl": 2}
LEVELS = {"weno5": [0.0] * 5, "muscl": [1.0, 0.0, 0.0, 3.0] * 2}


@dataclass
class Language:
    """What a generator gives. `stage` marks values that may be computed once and kept."""

    dims: int
    read: Callable[[int, Offset], Any]
    stage: Callable[[str, Values], Values]
    let: Callable[[Any], Any]
    # The second operand where the first is positive, and else the third.
    select: Callable[[Any, Any, Any], Any]
    least: Callable[[Any, Any], Any]
    most: Callable[[Any, Any], Any]
    sqrt: Callable[[Any], Any]
    number: Callable[[float], Any]


def moved(at: Offset, axis: int, by: int) -> Offset:
    return tuple(cells + by * (a == axis) for a, cells in enumerate(at))


def weno5(it: Language) -> list[Any]:
    """The tendency and the next value. The inputs are u, v, w, c and the old tendency."""
    n, here = it.number, (0, 0, 0)

    def flux(a: int, at: Offset) -> list[Any]:
        v = it.read(a, at)
        c = [it.read(3, moved(at, a, k)) for k in range(-3, 3)]
        q = [it.let(it.select(v, c[k], c[5 - k])) for k in range(5)]
        candidates = [
            2 * q[0] - 7 * q[1] + 11 * q[2],
            5 * q[2] - q[1] + 2 * q[3],
            2 * q[2] + 5 * q[3] - q[4],
        ]
        curvatures = [it.let(q[k] - 2 * q[k + 1] + q[k + 2]) for k in range(3)]
        slopes = [q[0] - 4 * q[1] + 3 * q[2], q[1] - q[3], 3 * q[2] - 4 * q[3] + q[4]]
        pairs = zip(curvatures, map(it.let, slopes), strict=True)
        beta = [it.let(n(13 / 3) * (bend * bend) + slope * slope) for bend, slope in pairs]
        epsilon = it.let(n(1e-10) * sum(beta) + n(1e-30))
        ratios = [it.let((beta[0] - beta[2]) / (own + epsilon)) for own in beta]
        weights = [it.let(w * (1 + r * r)) for w, r in zip([1, 6, 3], ratios, strict=True)]
        total = sum(w * value for w, value in zip(weights, candidates, strict=True))
        return [v * total / (6 * sum(weights))]

    fluxes = [it.stage(f"flux{a}", partial(flux, a)) for a in range(3)]
    advection = sum(f(moved(here, a, 1))[0] - f(here)[0] for a, f in enumerate(fluxes))
    around = sum(it.read(3, moved(here, a, by)) for a in range(3) for by in (-1, 1))
    diffusion = it.let(n(PER_H**2) * (around - 6 * it.read(3, here)))
    rate = it.let(n(0.01) * diffusion - n(PER_H) * advection)
    rest = it.read(3, here) + n(-3e-4) * it.read(4, here) + n(2e-4 * 0.02) * diffusion
    return [rate, rest + n(5e-4) * rate]


def hllc(it: Language, a: int, left: list[Any], right: list[Any]) -> list[Any]:
    n, zero, k = it.number, it.number(0), 1 + a
    sounds = [it.let(it.sqrt(n(GAMMA) * w[3] / w[0])) for w in (left, right)]
    slowest = it.let(it.least(left[k] - sounds[0], right[k] - sounds[1]))
    fastest = it.let(it.most(left[k] + sounds[0], right[k] + sounds[1]))
    masses = [it.let(left[0] * (slowest - left[k])), it.let(right[0] * (fastest - right[k]))]
    push = right[3] - left[3] + masses[0] * left[k] - masses[1] * right[k]
    contact = it.let(push / (masses[0] - masses[1]))
    w = [it.let(it.select(contact, *pair)) for pair in zip(left, right, strict=True)]
    wave = it.let(it.select(contact, it.least(slowest, zero), it.most(fastest, zero)))
    energy = w[3] * n(1 / (GAMMA - 1)) + n(0.5) * w[0] * (w[1] * w[1] + w[2] * w[2])
    q = [w[0], it.let(w[0] * w[1]), it.let(w[0] * w[2]), it.let(energy)]
    mass = it.let(w[0] * (wave - w[k]))
    flux, jump = [own * w[k] for own in q], list(q)
    flux[k], flux[3] = flux[k] + w[3], flux[3] + w[3] * w[k]
    jump[k], jump[3] = jump[k] + mass, jump[3] + mass * contact + w[3]
    square = it.let(wave * wave)
    share = it.let(it.select(square, wave * (contact - w[k]) / (wave - contact), zero))
    return [f + share * j for f, j in zip(flux, jump, strict=True)]


def muscl(it: Language) -> list[Any]:
    """The next state. The inputs are the state, and that at the start of the step."""
    n, zero, here = it.number, it.number(0), (0, 0)

    def convert(at: Offset) -> list[Any]:
        q = [it.read(k, at) for k in range(4)]
        u, v = it.let(q[1] / q[0]), it.let(q[2] / q[0])
        return [u, v, n(GAMMA - 1) * (q[3] - n(0.5) * (q[1] * u + q[2] * v))]

    converted = it.stage("primitive", convert)

    def primitive(at: Offset) -> list[Any]:
        return [it.read(0, at), *converted(at)]

    def slope(a: int, at: Offset) -> list[Any]:
        rows = zip(*(primitive(moved(at, a, by)) for by in (-1, 0, 1)), strict=True)
        steps = [(it.let(own - low), it.let(high - own)) for low, own, high in rows]
        return [it.most(it.least(*s), zero) + it.least(it.most(*s), zero) for s in steps]

    def flux(a: int, slopes: Values, at: Offset) -> list[Any]:
        def side(cell: Offset, half: float) -> list[Any]:
            pairs = zip(primitive(cell), slopes(cell), strict=True)
            return [it.let(w + n(half) * s) for w, s in pairs]

        return hllc(it, a, side(moved(at, a, -1), 0.5), side(at, -0.5))

    slopes = [it.stage(f"slope{a}", partial(slope, a)) for a in range(2)]
    fluxes = [it.stage(f"flux{a}", partial(flux, a, slopes[a])) for a in range(2)]
    ends = [(f(moved(here, a, 1)), f(here)) for a, f in enumerate(fluxes)]
    rates = [sum(low[k] - high[k] for high, low in ends) for k in range(4)]
    stepped = [it.read(k, here) + n(1e-2 * PER_H) * rates[k] for k in range(4)]
    return [n(0.25) * it.read(4 + k, here) + n(0.75) * stepped[k] for k in range(4)]


SCHEMES = {"weno5": weno5, "muscl": muscl}


def inputs(scheme: str, shape: Offset) -> list[Any]:
    """With ghosts, and x last."""
    indices = np.ogrid[tuple(slice(cells + 2 * GHOSTS[scheme]) for cells in reversed(shape))]
    phase = sum(k * index for k, index in zip([0.11, 0.07, 0.05], indices[::-1], strict=False))
    return [level + 0.3 * np.sin(phase + k) for k, level in enumerate(LEVELS[scheme])]


def by_halide(
    scheme: str, shape: Offset, data: list[Any], kept: str, way: str, tile: Offset
) -> Setting:
    """`kept` has the first letters of the stages that are kept."""
    import halide as hl

    axes, buffers, stages = [hl.Var(a) for a in "xyz"[: len(shape)]], map(hl.Buffer, data), []
    fields, ghosts = list(buffers), GHOSTS[scheme]

    def point(at: Offset, start: int = 0) -> tuple[Any, ...]:
        return tuple(axis + (cells + start) for axis, cells in zip(axes, at, strict=True))

    def stage(name: str, values: Values) -> Values:
        if name[0] not in kept:
            return values
        func, own = hl.Func(name), values((0,) * len(shape))
        func[tuple(axes)] = tuple(own) if len(own) > 1 else own[0]
        stages.append(func)
        return lambda at: [
            func[point(at)][k] if own[1:] else func[point(at)] for k in range(len(own))
        ]

    def read(k: int, at: Offset) -> Any:
        return fields[k][point(at, ghosts)]

    def select(sign: Any, a: Any, b: Any) -> Any:
        return hl.select(sign > 0, a, b)

    functions = (select, hl.min, hl.max, hl.sqrt, hl.f64)
    language = Language(len(shape), read, stage, lambda value: value, *functions)
    out, results = hl.Func("out"), SCHEMES[scheme](language)
    out[tuple(axes)] = tuple(results)
    outer, inner = ([hl.Var(a.name() + end) for a in axes] for end in "oi")
    for axis, along, cells, *parts in zip(axes, tile, shape, outer, inner, strict=True):
        out.bound(axis, 0, cells).split(axis, *parts, min(along, cells))
    lanes = hl.get_host_target().natural_vector_size(hl.Float(64))
    out.reorder(*inner, *outer).vectorize(inner[0], lanes).parallel(outer[-1])
    for func in stages:
        func.vectorize(axes[0], lanes)
        if way == "tiles":
            func.compute_at(out, outer[0])
        elif way == "rows" and func.name().startswith(("flux0", "slope0")):
            func.compute_at(out, inner[1])
        elif way == "rows" and len(shape) == 3 and func.name().startswith("flux1"):
            func.store_at(out, inner[2]).compute_at(out, inner[1])
        else:
            func.store_at(out, outer[0]).compute_at(out, inner[-1])
    target = hl.get_host_target().with_feature(hl.TargetFeature.NoAsserts)
    arrays = [np.ones(shape[::-1]) for _ in results]
    run = partial(out.compile_to_callable([], target), *map(hl.Buffer, arrays))
    name = f"keeping '{kept}' by {way}, tiles of {tile}"
    return name, run, lambda: arrays[:1] if scheme == "weno5" else arrays


def with_halide(scheme: str, shape: Offset) -> Iterator[Setting]:
    data = inputs(scheme, shape)
    tiles: list[Offset]
    if scheme == "weno5":
        stages, tiles = ["f"], [(256, 8, 32), (256, 32, 32), (128, 16, 16)]
    else:
        stages, tiles = ["pf", "psf"], [(128, 64), (256, 32), (512, 128)]
    yield by_halide(scheme, shape, data, "", "tiles", tiles[0])
    for kept, way, tile in itertools.product(stages, ["tiles", "layers", "rows"], tiles):
        yield by_halide(scheme, shape, data, kept, way, tile)


def by_devito(scheme: str, shape: Offset, kept: str) -> Iterator[Setting]:
    """A stage that is kept is a field of its own, which is computed in the ghosts too."""
    import devito
    import sympy
    from devito.types import Temp

    devito.configuration["log-level"] = "ERROR"
    ghosts, data, count = GHOSTS[scheme], inputs(scheme, shape), itertools.count()
    grid = devito.Grid(shape=data[0].shape, dtype=np.float64)
    # In one operator, Devito would put temporaries and their uses in different loops.
    sweeps: list[list[Any]] = [[]]

    def field() -> Any:
        return devito.Function(name=f"f{next(count)}", grid=grid, space_order=ghosts)

    def at_offset(function: Any, at: Offset) -> Any:
        return function[tuple(a + n for a, n in zip(grid.dimensions, at[::-1], strict=True))]

    def let(value: Any) -> Any:
        name = Temp(name=f"t{next(count)}", dtype=np.float64)
        sweeps[-1].append(devito.Eq(name, value, implicit_dims=grid.dimensions))
        return name

    def store(values: list[Any]) -> list[Any]:
        functions = [field() for _ in values]
        sweeps[-1].extend(itertools.starmap(devito.Eq, zip(functions, values, strict=True)))
        return functions

    def stage(name: str, values: Values) -> Values:
        if name[0] not in kept:
            return values
        functions = store(values((0,) * len(shape)))
        if name in ("primitive", f"flux{len(shape) - 1}"):
            sweeps.append([])
        return lambda at: [at_offset(it, at) for it in functions]

    @cache
    def step(sign: Any) -> Any:
        return let(devito.Max(0.0, devito.Min(1.0, 1e300 * sign)))

    def select(sign: Any, a: Any, b: Any) -> Any:
        """By arithmetic, since Devito's passes fail on some uses of SymPy's Piecewise."""
        return step(sign) * a + (1 - step(sign)) * b

    def read(k: int, at: Offset) -> Any:
        return at_offset(fields[k], at)

    fields = [field() for _ in data]
    for function, values in zip(fields, data, strict=True):
        function.data_with_halo[:] = np.pad(values, ghosts, mode="edge")
    functions = (select, devito.Min, devito.Max, sympy.sqrt, float)
    language = Language(len(shape), read, stage, let, *functions)
    results = store(SCHEMES[scheme](language))
    checked, inside = results[:1] if scheme == "weno5" else results, (slice(ghosts, -ghosts),)
    options = ("advanced", {"openmp": True, "blockrelax": True})
    operators = [devito.Operator(equations, opt=options) for equations in sweeps]

    def launch(operator: Any, block: int) -> Callable[[], object]:
        sizes = [it.name for it in operator.parameters if it.name.endswith("blk0_size")]
        arguments = operator.arguments(**dict.fromkeys(sizes, block))
        return partial(operator.cfunction, *(arguments[it.name] for it in operator.parameters))

    def in_turn(launches: list[Callable[[], object]]) -> object:
        return [it() for it in launches]

    for block in [8, 32]:
        run = partial(in_turn, [launch(operator, block) for operator in operators])
        name = f"keeping '{kept}', blocks of {block}"
        yield name, run, lambda: [it.data[inside * len(shape)] for it in checked]


def with_devito(scheme: str, shape: Offset) -> Iterator[Setting]:
    for kept in ["", "f"] if scheme == "weno5" else ["p", "pf"]:
        yield from by_devito(scheme, shape, kept)


def median_seconds(run: Callable[[], object]) -> float:
    seconds = []
    for _ in range(7):
        started = time.perf_counter()
        run()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds)


def main(peer: str, scheme: str, *cells: str) -> None:
    shape, results = tuple(map(int, cells)), []
    # Devito also computes the ghosts, so its time is shared among them too.
    points = np.prod([count + 2 * GHOSTS[scheme] * (peer == "devito") for count in shape])
    for name, run, arrays in {"halide": with_halide, "devito": with_devito}[peer](scheme, shape):
        nanoseconds = median_seconds(run) * 1e9 / points
        results.append((nanoseconds, sum(float(np.square(it).sum()) for it in arrays()), name))
    for nanoseconds, squares, name in sorted(results, reverse=True):
        print(f"{nanoseconds:.3f} {squares!r} {name}")


if __name__ == "__main__":
    main(*sys.argv[1:])
