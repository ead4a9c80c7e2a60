// The unit ball, in curved cells that are finer at the wall.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25];
Sphere(1) = {0, 0, 0, 1};
Mesh.MeshSizeMax = size;
Mesh.ElementOrder = 3;
Physical Surface("wall") = {1};
Physical Volume("fluid") = {1};
