"""Snapshots, as VTK's XDMF reader and so ParaView sees them."""

from html.parser import HTMLParser

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline
from vtkmodules.vtkFiltersCore import vtkCellCenters
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader

# Each component is constant along its own axis and linear along the others, so cell centres have it exactly.
SPACE = """
initial.velocity = ["y + 2*z", "3*x", "x - y"]
scalar = [{ name = "f", diffusivity = 0, initial = "x + 10*y + 100*z" }]
boundary = { x = "pressure", y = "pressure", z = "pressure" }
"""
PLANE = """
initial.velocity = ["y", "3*x"]
scalar = [{ name = "f", diffusivity = 0, initial = "x + 10*y" }]
boundary = { x = "pressure", y = "pressure" }
"""
RUN = """
fluid.viscosity = 0.1
time = { steps = 2, dt = 0.001 }
output.fields_every = 0.001
"""
NAME = '<img src=x onerror="alert(1)"> & it\'s: =1+1, é'


def read(halocline, folder, case):
    """The first snapshot of a case: each grid by its name."""
    (folder / "case.toml").write_text(case + RUN)
    halocline("run", "case.toml", "--out", "first")
    (folder / "first").rename(folder / "moved")
    reader = vtkXdmfReader()
    reader.SetFileName(str(folder / "moved/fields.xdmf"))
    reader.UpdateInformation()
    assert reader.GetOutputInformation(0).Get(vtkStreamingDemandDrivenPipeline.TIME_STEPS()) == (
        0,
        0.001,
        0.002,
    )
    reader.UpdateTimeStep(0)
    data = reader.GetOutputDataObject(0)
    if not data.IsA("vtkMultiBlockDataSet"):
        return {"fluid": data}
    return {
        data.GetMetaData(n).Get(data.NAME()): data.GetBlock(n)
        for n in range(data.GetNumberOfBlocks())
    }


def check(grid, bounds, cells):
    assert np.allclose(grid.GetBounds(), bounds)
    assert [
        max(points - 1, 1) for points in np.diff(np.reshape(grid.GetExtent(), (3, 2))).ravel() + 1
    ] == cells
    centres = vtkCellCenters()
    centres.SetInputData(grid)
    centres.Update()
    x, y, z = vtk_to_numpy(centres.GetOutput().GetPoints().GetData()).T
    f, velocity = (vtk_to_numpy(grid.GetCellData().GetArray(name)) for name in ["f", "velocity"])
    assert np.allclose(f, x + 10 * y + 100 * z, atol=1e-4)
    assert np.allclose(velocity.T, [y + 2 * z, 3 * x, (x - y) * (cells[2] > 1)], atol=1e-5)


def test_a_stretched_box(halocline, tmp_path):
    domain = """
    domain.x = { min = 1, max = 2, cells = 5, tanh = 2, cluster = "min" }
    domain.y = { faces = [-3, -2.5, -1, 0] }
    domain.z = { min = 0, max = 0.5, cells = 7, tanh = 1.5 }
    """
    grid = read(halocline, tmp_path, domain + SPACE)["fluid"]
    check(grid, [1, 2, -3, 0, 0, 0.5], [5, 3, 7])
    assert list(vtk_to_numpy(grid.GetYCoordinates())) == [-3, -2.5, -1, 0]


def test_blocks(halocline, tmp_path):
    z = "z = { min = 0, max = 1, cells = 3 }"
    domain = f"""block = [
        {{ name = "foot", x = {{ min = 0, max = 2, cells = 6 }}, y = {{ min = 0, max = 1, cells = 4 }}, {z} }},
        {{ name = "leg", x = {{ min = 0, max = 2, cells = 6 }}, y = {{ min = 1, max = 4, cells = 5, tanh = 1 }}, {z} }},
    ]"""
    grids = read(halocline, tmp_path, domain + SPACE)
    check(grids["foot"], [0, 2, 0, 1, 0, 1], [6, 4, 3])
    check(grids["leg"], [0, 2, 1, 4, 0, 1], [6, 5, 3])


FLAT = "domain = { x = { min = 0, max = 2, cells = 8 }, y = { min = -1, max = 3, cells = 32 } }"


def test_a_plane(halocline, tmp_path):
    check(read(halocline, tmp_path, FLAT + PLANE)["fluid"], [0, 2, -1, 3, 0, 0], [8, 32, 1])


def test_a_body_lies_in_its_plane_and_its_name_stays_text(halocline, tmp_path):
    body = f"body = [{{ name = '''{NAME}''', shape = {{ type = 'circle', diameter = 1 }}, position = [1, 2] }}]"
    grids = read(halocline, tmp_path, FLAT.replace("cells = 8", "cells = 16") + PLANE + body)
    check(grids["fluid"], [0, 2, -1, 3, 0, 0], [16, 32, 1])
    points = vtk_to_numpy(grids[NAME].GetPoints().GetData())
    assert np.allclose(np.linalg.norm(points - [1, 2, 0], axis=1), 0.5)
    assert np.allclose(
        vtk_to_numpy(grids[NAME].GetPointData().GetArray("normal")), 2 * (points - [1, 2, 0])
    )
    assert [path.name for path in (tmp_path / "moved/bodies").iterdir()] == [f"{NAME}.csv"]

    tags, texts, page = [], [], HTMLParser()
    page.handle_starttag, page.handle_data = lambda tag, _: tags.append(tag), texts.append
    page.feed((tmp_path / "moved/report.html").read_text())
    assert NAME in texts and "img" not in tags
