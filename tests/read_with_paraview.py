"""Print, as JSON, what each of ParaView's XDMF readers finds in a series."""

import json
import sys
from pathlib import Path

import numpy as np
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

NAMES = ["velocity", "pressure", "magnetic_field", "current_density"]


def fetch(source, time):
    source.UpdatePipeline(time)
    data = servermanager.Fetch(source)
    while data.IsA("vtkMultiBlockDataSet"):
        data = data.GetBlock(0)
    return data


def describe(reader, time):
    grid = fetch(reader, time)
    sizes = fetch(simple.CellSize(Input=reader), time).GetCellData()
    return {
        "time": time,
        "cell_type": grid.GetCellType(0),
        "volume": sum(float(np.sum(vtk_to_numpy(sizes.GetArray(name)))) for name in ("Area", "Volume")),
        "points": vtk_to_numpy(grid.GetPoints().GetData()).tolist(),
        **{name: vtk_to_numpy(grid.GetPointData().GetArray(name)).tolist() for name in NAMES},
    }


readers = [simple.XDMFReader(FileNames=[sys.argv[1]]), simple.Xdmf3ReaderS(FileName=[sys.argv[1]])]
found = [[describe(reader, time) for time in reader.TimestepValues] for reader in readers]
Path(sys.argv[2]).write_text(json.dumps(found), encoding="utf-8")
