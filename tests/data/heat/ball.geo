// The unit ball, in curved cells that are finer at the wall.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25, order = 3];
Sphere(1) = {0, 0, 0, 1};
Mesh.MeshSizeMax = size;
Mesh.ElementOrder = order;
Physical Surface("wall") = {1};
Physical Volume("fluid") = {1};
