// A torus about the z axis, with radii 1 and 0.4.
//   gmsh -3 torus.geo
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 1, 0.4};
Mesh.MeshSizeMin = 0.2;
Mesh.MeshSizeMax = 0.2;

Physical Surface("wall") = {1};
Physical Volume("fluid") = {1};
