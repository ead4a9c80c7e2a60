// A pipe of radius 0.5 along the x axis, from 0 to 3.
//   gmsh -3 pipe.geo
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 3, 0, 0, 0.5};
Mesh.MeshSizeMin = 0.18;
Mesh.MeshSizeMax = 0.18;

Physical Surface("inlet") = {3};
Physical Surface("outlet") = {2};
Physical Surface("wall") = {1};
Physical Volume("fluid") = {1};
