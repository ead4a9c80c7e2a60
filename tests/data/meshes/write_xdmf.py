"""Write the Gmsh test meshes as XDMF, with meshio and with DOLFINx."""

import meshio  # type: ignore
import numpy as np  # type: ignore
from dolfinx import io, mesh  # type: ignore
from mpi4py import MPI  # type: ignore


def with_meshio() -> None:
    """Write one mixed file in HDF5 and in XML, and a mesh with its facets beside it."""
    square = meshio.read("square-41.msh")
    tags = {"gmsh:physical": [abs(block) for block in square.cell_data["gmsh:physical"]]}
    mixed = meshio.Mesh(square.points, square.cells, cell_data=tags)
    mixed.write("meshio-mixed.xdmf")
    mixed.write("meshio-inline.xdmf", data_format="XML")
    for name, shape in [("meshio-pair", "triangle"), ("meshio-pair_facets", "line")]:
        cells = {shape: mixed.get_cells_type(shape)}
        data = {"name_to_read": [mixed.get_cell_data("gmsh:physical", shape)]}
        meshio.Mesh(square.points[:, :2], cells, cell_data=data).write(f"{name}.xdmf")


def with_dolfinx() -> None:
    """Write a cube with its lid and its lower half tagged."""
    cube = mesh.create_unit_cube(MPI.COMM_SELF, 2, 2, 2)
    cube.topology.create_connectivity(2, 3)
    with io.XDMFFile(MPI.COMM_SELF, "dolfinx.xdmf", "w") as file:
        file.write_mesh(cube)
        for dim, name, value, where in [
            (2, "facets", 7, lambda x: x[2] > 0.99),
            (3, "cells", 5, lambda x: x[2] < 0.51),
        ]:
            entities = mesh.locate_entities(cube, dim, where)
            tags = mesh.meshtags(cube, dim, entities, np.full_like(entities, value))
            tags.name = name
            file.write_meshtags(tags)


with_meshio()
with_dolfinx()
