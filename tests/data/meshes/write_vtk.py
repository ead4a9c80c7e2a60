"""Write test meshes as VTU and Exodus II with VTK, and the areas that its Ioss library finds in the side sets."""

import math
from pathlib import Path

import vtkmodules.all as vtk  # type: ignore

QUADRATIC = [
    (vtk.VTK_QUADRATIC_TETRA, 2),
    (vtk.VTK_QUADRATIC_PYRAMID, 2),
    (vtk.VTK_QUADRATIC_WEDGE, 2),
    (vtk.VTK_QUADRATIC_HEXAHEDRON, 2),
    (vtk.VTK_TRIQUADRATIC_HEXAHEDRON, 2),
    (vtk.VTK_BIQUADRATIC_QUADRATIC_WEDGE, 2),
]
LAGRANGE = [
    (vtk.VTK_LAGRANGE_TETRAHEDRON, 3),
    (vtk.VTK_LAGRANGE_TETRAHEDRON, 4),
    (vtk.VTK_LAGRANGE_WEDGE, 3),
    (vtk.VTK_LAGRANGE_HEXAHEDRON, 3),
    (vtk.VTK_VOXEL, 1),
]
PLANE = [(vtk.VTK_LAGRANGE_TRIANGLE, 5), (vtk.VTK_LAGRANGE_QUADRILATERAL, 4), (vtk.VTK_QUADRATIC_QUAD, 2)]


def row_of(kinds: list[tuple[int, int]]) -> vtk.vtkUnstructuredGrid:
    """One reference cell of each type and order, side by side, with its place from 1 as its tag."""
    grid = vtk.vtkUnstructuredGrid()
    grid.SetPoints(vtk.vtkPoints())
    tags = vtk.vtkIntArray()
    tags.SetName("ObjectId")
    for place, (kind, order) in enumerate(kinds, 1):
        generic = vtk.vtkGenericCell()
        generic.SetCellType(kind)
        cell = generic.GetRepresentativeCell()
        if kind >= vtk.VTK_LAGRANGE_CURVE:
            source = vtk.vtkCellTypeSource()
            source.SetCellType(kind)
            source.SetCellOrder(order)
            source.Update()
            cell = source.GetOutput().GetCell(0)
        numbers = cell.GetParametricCoords()
        nodes = [numbers[3 * i : 3 * i + 3] for i in range(cell.GetNumberOfPoints())]
        if kind == vtk.VTK_QUADRATIC_PYRAMID:
            # Its parametric coordinates are those of a collapsed cube.
            nodes = [(x * (1 - z), y * (1 - z), z) for x, y, z in nodes]
        ids = [grid.GetPoints().InsertNextPoint(x + 2 * place, y, z) for x, y, z in nodes]
        grid.InsertNextCell(kind, len(ids), ids)
        tags.InsertNextValue(place)
    grid.GetCellData().AddArray(tags)
    return grid


def write_vtu(grid: vtk.vtkUnstructuredGrid, name: str, *settings: str) -> None:
    """The settings are methods of the writer."""
    writer = vtk.vtkXMLUnstructuredGridWriter()
    writer.SetInputData(grid)
    writer.SetFileName(name)
    writer.SetBlockSize(256)
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()


def write_square() -> None:
    """Write meshio's square in every encoding, with the names of its groups as field data."""
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName("meshio-square-plain.vtu")
    reader.Update()
    square = reader.GetOutput()
    for name, values in {"walls": (1, 1), "inlet": (2, 1), "fluid": (3, 2)}.items():
        array = vtk.vtkIntArray()
        array.SetName(name)
        for value in values:
            array.InsertNextValue(value)
        square.GetFieldData().AddArray(array)
    plain, raw, big, wide = (
        "SetCompressorTypeToNone",
        "EncodeAppendedDataOff",
        "SetByteOrderToBigEndian",
        "SetHeaderTypeToUInt64",
    )
    write_vtu(square, "vtk-square-ascii.vtu", "SetDataModeToAscii")
    write_vtu(square, "vtk-square-inline.vtu", "SetDataModeToBinary", plain)
    write_vtu(square, "vtk-square-inline-zlib.vtu", "SetDataModeToBinary", big, wide)
    write_vtu(square, "vtk-square-base64.vtu", plain, big, wide)
    write_vtu(square, "vtk-square-base64-zlib.vtu")
    write_vtu(square, "vtk-square-raw.vtu", raw, plain, big)
    write_vtu(square, "vtk-square-raw-zlib.vtu", raw, wide)


def write_side_areas() -> None:
    """List each side set of the netCDF files with its area."""
    reader = vtk.vtkIOSSReader()
    reader.SetFileName("sides-cdf2.exo")
    reader.UpdateInformation()
    reader.GetSideSetSelection().EnableAllArrays()
    reader.Update()
    sets = reader.GetOutputDataObject(0)
    lines = []
    for index in range(reader.GetElementBlockSelection().GetNumberOfArrays(), sets.GetNumberOfPartitionedDataSets()):
        sizes = vtk.vtkCellSizeFilter()
        sizes.SetInputData(sets.GetPartition(index, 0))
        sizes.Update()
        area = sizes.GetOutput().GetCellData().GetArray("Area").GetValue(0)
        lines.append(f"{sets.GetMetaData(index).Get(vtk.vtkCompositeDataSet.NAME())} {area:.6f}\n")
    Path("sides.txt").write_text("".join(lines), encoding="utf-8")


def check_quadratic() -> None:
    """Make sure that Ioss too finds the nodes of quadratic.exo where a straight cell has them."""
    reader = vtk.vtkIOSSReader()
    reader.SetFileName("quadratic.exo")
    reader.Update()
    blocks = reader.GetOutputDataObject(0)
    assert blocks.GetNumberOfPartitionedDataSets() == 4
    for index in range(4):
        cell = blocks.GetPartition(index, 0).GetCell(0)
        linear = vtk.vtkWedge() if cell.GetNumberOfFaces() == 5 else vtk.vtkHexahedron()
        weights = [0.0] * linear.GetNumberOfPoints()
        for node in range(cell.GetNumberOfPoints()):
            linear.InterpolateFunctions(cell.GetParametricCoords()[3 * node : 3 * node + 3], weights)
            straight = [sum(w * cell.GetPoints().GetPoint(i)[axis] for i, w in enumerate(weights)) for axis in range(3)]
            assert math.dist(straight, cell.GetPoints().GetPoint(node)) < 1e-12, (index, node)


check_quadratic()
write_square()
write_vtu(row_of(QUADRATIC), "vtk-quadratic.vtu")
write_vtu(row_of(LAGRANGE), "vtk-lagrange.vtu", "SetDataModeToAscii")
write_vtu(row_of(PLANE), "vtk-plane.vtu")
write_side_areas()
# The writer needs a controller even on one process.
controller = vtk.vtkDummyController()
controller.SetGlobalController(controller)
exodus = vtk.vtkExodusIIWriter()
exodus.SetInputData(row_of(QUADRATIC[:4]))
exodus.SetFileName("vtk-quadratic.exo")
exodus.Write()
