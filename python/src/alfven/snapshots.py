"""The fields of a run, as its XDMF index lists them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload
from xml.etree import ElementTree

import h5py
import numpy as np
from numpy.typing import NDArray

from alfven.errors import InputError

if TYPE_CHECKING:
    import meshio
    import pyvista

VERSION = 1
# By the nodes of a cell: its type in meshio and in VTK.
CELL_TYPES = {6: ("triangle6", 22), 10: ("tetra10", 24)}


class Snapshot(Mapping[str, NDArray[Any]]):
    """The fields at one time, by name. A field has a row for each of `points`, or for each of `cells`."""

    def __init__(self, folder: Path, time: float, grid: ElementTree.Element) -> None:
        self.time = time
        self._folder = folder
        self._grid = grid
        self._fields = {attribute.attrib["Name"]: attribute for attribute in grid.findall("Attribute")}

    def _read(self, owner: ElementTree.Element | None) -> NDArray[Any]:
        address = "" if owner is None else owner.findtext("DataItem", "")
        name, _, dataset = address.strip().rpartition(":")
        try:
            # No file is written to once it has its name, and many parallel file systems have no locks.
            with h5py.File(self._folder / name, "r", locking=False) as file:
                values: NDArray[Any] = file[dataset][()]
        except (OSError, KeyError) as cause:
            raise InputError(f"cannot read {self._folder / name}: {cause}. Copy the output folder whole") from cause
        return values

    @cached_property
    def points(self) -> NDArray[np.float64]:
        """x, y and z of each node, in 2D too."""
        return self._read(self._grid.find("Geometry"))

    @cached_property
    def cells(self) -> NDArray[np.int64]:
        """The nodes of each quadratic triangle or tetrahedron: its corners, and then the middles of its edges."""
        return self._read(self._grid.find("Topology"))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._fields:
            raise KeyError(f"there is no field {name!r}. There are {', '.join(self)}")
        return self._read(self._fields[name])

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def _at(self, centre: str) -> dict[str, NDArray[Any]]:
        return {name: self[name] for name, field in self._fields.items() if field.get("Center") == centre}

    def to_meshio(self) -> meshio.Mesh:
        """The mesh with all fields, which meshio can write in its other formats."""
        import meshio

        cells = [(CELL_TYPES[self.cells.shape[1]][0], self.cells)]
        of_cells = {name: [values] for name, values in self._at("Cell").items()}
        return meshio.Mesh(self.points, cells, point_data=self._at("Node"), cell_data=of_cells)

    def to_pyvista(self) -> pyvista.UnstructuredGrid:
        """The mesh with all fields, to slice, sample and plot. Its field data have the time."""
        import pyvista

        grid = pyvista.UnstructuredGrid({CELL_TYPES[self.cells.shape[1]][1]: self.cells}, self.points)
        grid.point_data.update(self._at("Node"))
        grid.cell_data.update(self._at("Cell"))
        grid.field_data["time"] = [self.time]
        grid.set_active_scalars("velocity")
        return grid

    def __repr__(self) -> str:
        return f"<alfven.Snapshot at t = {self.time:g}: {', '.join(self)}>"


class Snapshots(Sequence[Snapshot]):
    """A run's snapshots. No field is read before it is asked for."""

    def __init__(self, index: Path) -> None:
        self._folder = index.parent
        try:
            root = ElementTree.parse(index).getroot() if index.is_file() else ElementTree.Element("Xdmf")
        except ElementTree.ParseError as cause:
            raise InputError(f"cannot read {index}: {cause}") from cause
        version = root.find(".//Information[@Name='alfven_format']")
        if version is not None and int(version.attrib["Value"]) > VERSION:
            raise InputError(f"{index} has format {version.attrib['Value']}, which is new. Upgrade this package")
        self._grids = root.findall(".//Grid[Time]")
        self.times: NDArray[np.float64] = np.array([float(time.attrib["Value"]) for time in root.iter("Time")])

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...
    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        if isinstance(index, slice):
            return [self[one] for one in range(len(self))[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no snapshot {index}: the run has {len(self)}. output.every says how many")
        return Snapshot(self._folder, float(self.times[index]), self._grids[index])

    def __len__(self) -> int:
        return len(self._grids)

    def nearest(self, time: float) -> Snapshot:
        """The one whose time is nearest to `time`."""
        return self[min(range(len(self)), key=lambda index: abs(self.times[index] - time), default=0)]

    def __repr__(self) -> str:
        return f"<{len(self)} alfven snapshots>"
