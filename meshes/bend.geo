// A pipe of radius 1 that turns by a right angle, in curved cells.
//   gmsh -3 bend.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 0.65, order = 2];
Cylinder(1) = {-3, -3, 0, 3, 0, 0, 1};
Torus(2) = {0, 0, 0, 3, 1, Pi/2};
Rotate {{0, 0, 1}, {0, 0, 0}, -Pi/2} { Volume{2}; }
Cylinder(3) = {3, 0, 0, 0, 3, 0, 1};
BooleanUnion(4) = { Volume{1}; Delete; }{ Volume{2, 3}; Delete; };
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
Mesh.ElementOrder = order;

inlet() = Surface In BoundingBox{-3.1, -4.1, -1.1, -2.9, -1.9, 1.1};
outlet() = Surface In BoundingBox{1.9, 2.9, -1.1, 4.1, 3.1, 1.1};
wall() = Boundary{ Volume{4}; };
wall() = Abs(wall());
wall() -= {inlet(), outlet()};
Physical Surface("inlet") = inlet();
Physical Surface("outlet") = outlet();
Physical Surface("wall") = wall();
Physical Volume("fluid") = {4};
