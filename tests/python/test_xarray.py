"""Snapshots and checkpoints, as xarray sees them."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from conftest import PROGRAM, ROOT, blocks

CASE = """
domain.x = { min = 0, max = 1, cells = 6, tanh = 1.5 }
domain.y = { min = -2, max = 0, cells = 5 }
domain.z = { faces = [1, 1.5, 3, 4, 4.5] }
boundary = { x = "pressure", y = "pressure", z = "pressure" }
fluid.viscosity = 0.1
initial.velocity = ["y + 2*z", "3*x", "x - y"]
scalar = [{ name = "f", diffusivity = 0, initial = "x + 10*y + 100*z" }]
time = { steps = 1, dt = 1e-12 }
"""


@pytest.fixture
def run(halocline, tmp_path):
    def last_snapshot(case, *settings):
        words = [word for setting in settings for word in ("--set", setting)]
        halocline("run", case, "--out", "o", "--overwrite", *words)
        return max((tmp_path / "o/fields").iterdir())

    (tmp_path / "case.toml").write_text(CASE)
    return last_snapshot


def load(path, group=None):
    return xr.load_dataset(path, group=group, engine="h5netcdf")


def test_a_snapshot_has_named_and_valued_coordinates(run):
    cells = load(run("case.toml"), "cells")
    assert cells.pressure.dims == ("z", "y", "x")
    assert cells.velocity.dims == ("z", "y", "x", "component")
    assert list(cells.z) == [1.25, 2.25, 3.5, 4.25]
    assert abs(cells.f - (cells.x + 10 * cells.y + 100 * cells.z)).max() < 1e-8
    assert abs(cells.velocity.sel(component=1) - 3 * cells.x).max() < 1e-8


def test_a_checkpoint_has_each_component_on_its_faces(run, tmp_path):
    run("case.toml")
    state = load(tmp_path / "o/state.h5")
    assert state.u.dims == ("z_centre", "y_centre", "x")
    assert state.p.dims == ("z_centre", "y_centre", "x_centre")
    assert abs(state.w - (state.x_centre - state.y_centre)).max() < 1e-8
    f = load(tmp_path / "o/state.h5", "scalars").f.assign_coords(state.p.coords)
    assert abs(f - (f.x_centre + 10 * f.y_centre + 100 * f.z_centre)).max() < 1e-8


def test_blocks_and_equations_have_coordinates_too(run):
    bend = load(run("l-duct", "time.steps=1", "grid.refine=0.25"), "blocks/bend/cells")
    assert bend.pressure.dims[-2:] == ("y", "x")
    tube = load(run("sod", "time.steps=1"), "cells")
    assert all(field.dims[:2] == ("y", "x") for field in tube.data_vars.values())
    assert np.allclose(tube.x.diff("x"), 1 / 400)


def test_fields_precision_and_compression_are_chosen(run, tmp_path):
    short = ["cavity-2d", "time.steps=3"]
    path = run(*short)
    whole, size = load(path, "cells"), path.stat().st_size
    path = run(*short, "output.compression=4")
    assert load(path, "cells").identical(whole) and path.stat().st_size < 0.8 * size
    some = load(run(*short, 'output.fields=["Q", "velocity"]', "output.precision=f32"), "cells")
    assert some.identical(whole[["Q", "velocity"]].astype("f4")) and some.Q.dtype == "f4"
    assert load(tmp_path / "o/state.h5").p.dtype == "f8"
    words = [PROGRAM, "check", "cavity-2d", "--set", 'output.fields=["p"]']
    refusal = subprocess.run(words, capture_output=True, text=True, check=False)
    assert refusal.returncode == 2 and "velocity, pressure" in refusal.stderr


def test_the_manual_gets_from_a_run_to_a_plot(halocline, tmp_path):
    halocline("run", "cavity-2d", "--out", "out", "--set", "time.steps=2")
    script = next(it for it in blocks(ROOT / "docs/output.md", "python") if "xarray" in it)
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "vorticity.png").stat().st_size > 5000
