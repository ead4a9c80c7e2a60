"""Write test meshes as MED, Exodus II, VTU and XDMF, with Gmsh, meshio and netCDF."""

import gmsh  # type: ignore
import meshio  # type: ignore
import netCDF4  # type: ignore
import numpy as np

Point = tuple[float, float, float]

# One cell of each shape. All faces of a cell differ in area, so that a test can tell which side a set holds.
SOLIDS: dict[str, list[Point]] = {
    "TETRA": [(0, 0, 0), (1, 0, 0), (0, 2, 0), (0, 0, 3)],
    "PYRAMID": [(0, 0, 0), (1, 0, 0), (1, 2, 0), (0, 2, 0), (0, 0, 3)],
    "WEDGE": [(0, 0, 0), (3, 0, 0), (0, 4, 0), (0, 0, 1), (1.5, 0, 1), (0, 2, 1)],
    "HEX": [(0, 0, 0), (2, 0, 0), (2, 6, 0), (0, 6, 0), (0, 0, 1), (1, 0, 1), (1, 3, 1), (0, 3, 1)],
}
# How many sides of each shape get a side set.
SIDES = {"TETRA": 4, "PYRAMID": 5, "WEDGE": 5, "HEX": 6, "TRI3": 1}
# The corners that each further node of a quadratic element lies between, in Exodus's sequence.
WEDGE_NODES = "01 12 20 03 14 25 34 45 53 0143 1254 2035"
HEX_NODES = "01 12 23 30 04 15 26 37 45 56 67 74 01234567 0123 4567 0374 1265 0154 3267"


def quadratic(shape: str, further: str, count: int) -> list[Point]:
    """The first nodes of a straight quadratic element."""
    corners = np.array(SOLIDS[shape])
    middles = [corners[[int(digit) for digit in word]].mean(axis=0) for word in further.split()]
    return [(x, y, z) for x, y, z in [*corners, *middles][:count]]


def with_gmsh(script: str, name: str, order: int, incomplete: bool = False) -> None:
    """Mesh a script, and save it in the format of the name's extension."""
    gmsh.initialize(["gmsh", "-v", "1"])
    gmsh.open(script)
    gmsh.option.setNumber("Mesh.ElementOrder", order)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.generate(3)
    gmsh.write(name)
    gmsh.finalize()


def tagged(name: str) -> meshio.Mesh:
    """A Gmsh file with one block of cells for each type, and its physical groups."""
    source = meshio.read(name, file_format="gmsh")
    types = list(dict.fromkeys(block.type for block in source.cells))
    cells = [(kind, source.get_cells_type(kind)) for kind in types]
    tags = [abs(source.get_cell_data("gmsh:physical", kind)) for kind in types]
    return meshio.Mesh(source.points, cells, cell_data={"gmsh:physical": tags})


def with_meshio() -> None:
    """Write the curved tube in each format, and other meshes in the variants that the tube does not show."""
    tube = tagged("tube-order2.msh")
    tube.write("meshio-tube.vtu")
    tube.write("meshio-tube.xdmf", data_format="XML")
    tube.write("meshio-tube.exo")
    families = meshio.Mesh(
        tube.points, tube.cells, cell_data={"cell_tags": [-t for t in tube.cell_data["gmsh:physical"]]}
    )
    families.cell_tags = {-1: ["wall", "everything"], -2: ["fluid", "everything"]}
    families.write("meshio-tube.med")

    square = tagged("square-41-quadrilaterals.msh")
    square.write("meshio-square-ascii.vtu", binary=False)
    square.write("meshio-square-plain.vtu", compression=None, header_type="UInt64")

    slab = meshio.read("slab-order2.msh", file_format="gmsh")
    meshio.Mesh(slab.points, slab.cells).write("meshio-slab.exo")


def with_netcdf(name: str, variant: str, cells: dict[str, list[Point]]) -> None:
    """Write the cells as Exodus II, each as a block, with a side set for each of its sides."""
    with netCDF4.Dataset(name, "w", format=variant) as file:

        def put(variable: str, kind: str, dimensions: dict[str, int], values: object) -> netCDF4.Variable:
            for dimension, length in dimensions.items():
                if dimension not in file.dimensions:
                    file.createDimension(dimension, length)
            array = file.createVariable(variable, kind, tuple(dimensions))
            array[:] = values
            return array

        def put_sets(prefix: str, dimension: str, sets: dict[int, str]) -> None:
            size = {dimension: len(sets)}
            put(f"{prefix}_status", "i4", size, [1] * len(sets))
            put(f"{prefix}_prop1", "i4", size, list(sets)).setncattr("name", "ID")
            names = np.array(list(sets.values()), "S33").view("S1").reshape(-1, 33)
            put(f"{prefix}_names", "S1", {**size, "len_name": 33}, names)

        file.setncatts({"title": "sides", "api_version": np.float32(8), "version": np.float32(8)})
        file.setncatts({"floating_point_word_size": np.int32(8), "file_size": np.int32(1)})
        for dimension, length in {"num_dim": 3, "num_elem": len(cells), "len_string": 33, "time_step": None}.items():
            file.createDimension(dimension, length)
        file.createVariable("time_whole", "f8", ("time_step",))
        points = np.array([(x + 5 * i, y, z) for i, cell in enumerate(cells.values()) for x, y, z in cell])
        for axis, letter in enumerate("xyz"):
            put(f"coord{letter}", "f8", {"num_nodes": len(points)}, points[:, axis])
        put_sets("eb", "num_el_blk", {10 * i: shape.lower() for i, shape in enumerate(cells, 1)})
        first = 1
        for i, (shape, cell) in enumerate(cells.items(), 1):
            size = {f"num_el_in_blk{i}": 1, f"num_nod_per_el{i}": len(cell)}
            put(f"connect{i}", "i4", size, [first + np.arange(len(cell))]).setncattr("elem_type", shape)
            first += len(cell)
        sides = [(i, shape, side) for i, shape in enumerate(cells, 1) for side in range(1, SIDES.get(shape, 0) + 1)]
        if sides:
            put_sets("ss", "num_side_sets", {10 * i + side: f"{shape.lower()}_{side}" for i, shape, side in sides})
        for k, (element, _, side) in enumerate(sides, 1):
            put(f"elem_ss{k}", "i4", {f"num_side_ss{k}": 1}, [element])
            put(f"side_ss{k}", "i4", {f"num_side_ss{k}": 1}, [side])


with_gmsh("mixed.geo", "gmsh-mixed.med", 2, incomplete=True)
with_gmsh("shell.geo", "gmsh-shell.med", 2)
with_meshio()
with_netcdf("sides-cdf1.exo", "NETCDF3_CLASSIC", SOLIDS)
with_netcdf("sides-cdf2.exo", "NETCDF3_64BIT_OFFSET", SOLIDS)
with_netcdf("sides-cdf5.exo", "NETCDF3_64BIT_DATA", SOLIDS)
with_netcdf("sides-hdf5.exo", "NETCDF4", SOLIDS)
with_netcdf("triangle.exo", "NETCDF4", {"TRI3": [(0, 0, 0), (3, 0, 0), (0, 4, 0)]})
KINDS = [("WEDGE", WEDGE_NODES, 15), ("WEDGE", WEDGE_NODES, 18), ("HEX", HEX_NODES, 20), ("HEX", HEX_NODES, 27)]
with_netcdf("quadratic.exo", "NETCDF3_64BIT_OFFSET", {f"{kind[0]}{kind[2]}": quadratic(*kind) for kind in KINDS})
