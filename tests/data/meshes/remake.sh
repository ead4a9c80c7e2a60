#!/usr/bin/env bash
# Remakes the reader's test meshes. Needs Gmsh, and a Python ($PYTHON) with meshio, h5py, DOLFINx and VTK.
# MED is written by Gmsh's Python module, since not every build of the program has it. $FORMATS_PYTHON has that, meshio and netCDF4.
set -euo pipefail
cd "$(dirname "$0")"

cube() { gmsh -v 1 -3 cube.geo -o "cube-$1.msh" "${@:2}"; }
square() { gmsh -v 1 -2 square.geo -o "square-$1.msh" "${@:2}"; }

cube 22 -format msh22
cube 22-binary -format msh22 -bin
cube 22-parametric -format msh22 -save_parametric
cube 22-partitioned -format msh22 -part 3 -part_ghosts
cube 22-regrouped-partitioned -format msh22 -part 3 -string 'Mesh.PartitionOldStyleMsh2 = 0;'
cube 40 -format msh40
cube 40-partitioned -format msh40 -part 3 -part_ghosts
cube 41 -format msh41
cube 41-binary -format msh41 -bin
cube 41-all -format msh41 -save_all -save_parametric
cube 41-order2 -format msh41 -order 2
cube 41-partitioned -format msh41 -bin -part 3 -part_ghosts

gmsh -v 1 -3 tube.geo -o tube-order2.msh -order 2
gmsh -v 1 -3 mixed.geo -o mixed-order2.msh -order 2 -format msh22

square 41 -format msh41
square 41-order5 -format msh41 -order 5
square 41-ungrouped -format msh41 -setnumber groups 0
square 41-turned -format msh41 -setnumber turn 1
square 41-quadrilaterals -format msh41 -setnumber quadrilaterals 1
square 41-split -format msh41 -part 2 -part_split -part_ghosts
square 22-split -format msh22 -part 2 -part_split
square 22-all -format msh22 -save_all
rm square-41-split_2.msh square-22-split_1.msh

"${PYTHON:-python3}" write_xdmf.py

gmsh -v 1 -3 slab.geo -o slab-order2.msh -order 2
"${FORMATS_PYTHON:-${PYTHON:-python3}}" write_formats.py
rm slab-order2.msh
"${PYTHON:-python3}" write_vtk.py
