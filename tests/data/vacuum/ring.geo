// A ring of radius 1, whose wire has the radius 0.2, in a ball of air.
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 1, 0.2};
Sphere(2) = {0, 0, 0, 8};
BooleanFragments{ Volume{1, 2}; Delete; }{}
Field[1] = MathEval;
Field[1].F = "0.2 + 0.8 * Max(0, Sqrt((Sqrt(x * x + y * y) - 1)^2 + z * z) - 0.2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 2;
Physical Volume("ring") = {1};
Physical Volume("air") = {2};
