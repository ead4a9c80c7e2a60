// The unit disc with a core of half its radius, in a disc of air.
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 0.5};
Disk(2) = {0, 0, 0, 1};
Disk(3) = {0, 0, 0, 60};
BooleanFragments{ Surface{1, 2, 3}; Delete; }{}
Field[1] = MathEval;
Field[1].F = "0.16 + 0.45 * Max(0, Sqrt(x * x + y * y) - 1)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
Physical Curve("surface") = CombinedBoundary{ Surface{1, 2}; };
Physical Curve("far") = CombinedBoundary{ Surface{:}; };
Physical Surface("core") = {1};
Physical Surface("tube") = {2};
Physical Surface("air") = {3};
