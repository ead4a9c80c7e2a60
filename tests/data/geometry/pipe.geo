// A period of a pipe of radius 1 along z.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.35, order = 2, length = 1.5];
Cylinder(1) = {0, 0, 0, 0, 0, length, 1};
Periodic Surface{2} = {3} Translate{0, 0, length};
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
Mesh.ElementOrder = order;
Physical Surface("wall") = {1};
Physical Surface("ends") = {2, 3};
Physical Volume("fluid") = {1};
