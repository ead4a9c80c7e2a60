// The unit ball, in a ball of vacuum.
// The mesh is part of the program, and stored runs name it. It was made by: gmsh -3 dynamo.geo && gzip -9n dynamo.msh
SetFactory("OpenCASCADE");
DefineConstant[size = 0.27, far = 8];
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, far};
BooleanFragments{ Volume{1, 2}; Delete; }{}
Field[1] = MathEval;
Field[1].F = Sprintf("%g + 0.7 * Max(0, Sqrt(x * x + y * y + z * z) - 1)", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
Physical Surface("surface") = Boundary{ Volume{1}; };
Physical Surface("far") = CombinedBoundary{ Volume{:}; };
Physical Volume("ball") = {1};
Physical Volume("vacuum") = {2};
