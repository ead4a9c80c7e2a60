// A rectangular duct along x whose height, along y, doubles at x = 0.
//   gmsh -3 expansion.geo
SetFactory("OpenCASCADE");
Box(1) = {-2, -0.5, -0.5, 2, 1, 1};
Box(2) = {0, -1, -0.5, 3, 2, 1};
BooleanUnion(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Mesh.MeshSizeMin = 0.4;
Mesh.MeshSizeMax = 0.4;

inlet() = Surface In BoundingBox{-2.1, -1.1, -0.6, -1.9, 1.1, 0.6};
outlet() = Surface In BoundingBox{2.9, -1.1, -0.6, 3.1, 1.1, 0.6};
wall() = Boundary{ Volume{3}; };
wall() = Abs(wall());
wall() -= {inlet(), outlet()};
Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("wall") = wall();
Physical Volume("fluid") = {3};
