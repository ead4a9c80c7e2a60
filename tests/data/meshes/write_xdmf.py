"""Write the Gmsh test meshes as XDMF, with meshio and with DOLFINx."""

import basix
import meshio  # type: ignore
import numpy as np
import ufl
from dolfinx import io, mesh
from mpi4py import MPI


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


def with_dolfinx(path: str, shape: mesh.CellType) -> None:
    """Write a cube with its lid and its lower half tagged."""
    cube = mesh.create_unit_cube(MPI.COMM_SELF, 2, 2, 2, shape)
    cube.topology.create_connectivity(2, 3)
    with io.XDMFFile(MPI.COMM_SELF, path, "w") as file:
        file.write_mesh(cube)
        for dim, name, value, where in [
            (2, "facets", 7, lambda x: x[2] > 0.99),
            (3, "cells", 5, lambda x: x[2] < 0.51),
        ]:
            entities = mesh.locate_entities(cube, dim, where)
            tags = mesh.meshtags(cube, dim, entities, np.full_like(entities, value))
            tags.name = name
            file.write_meshtags(tags)


def cubic_with_dolfinx() -> None:
    """Write one tetrahedron of order 3, which is lifted by x y (1 + x)."""
    element = basix.create_element(
        basix.ElementFamily.P, basix.CellType.tetrahedron, 3, basix.LagrangeVariant.equispaced
    )
    points = element.points.copy()
    points[:, 2] += points[:, 0] * points[:, 1] * (1 + points[:, 0])
    domain = ufl.Mesh(ufl.VectorElement("Lagrange", ufl.tetrahedron, 3, variant="equispaced"))
    cell = mesh.create_mesh(MPI.COMM_SELF, np.arange(len(points)).reshape(1, -1), points, domain)
    with io.XDMFFile(MPI.COMM_SELF, "dolfinx-cubic.xdmf", "w", io.XDMFFile.Encoding.ASCII) as file:
        file.write_mesh(cell)


with_meshio()
with_dolfinx("dolfinx.xdmf", mesh.CellType.tetrahedron)
with_dolfinx("dolfinx-hexahedra.xdmf", mesh.CellType.hexahedron)
cubic_with_dolfinx()
