// A cylinder of metal, of radius 1 and height 2, in a ball of air.
// The mesh is part of the program, and stored runs name it. It was made by: gmsh -3 crucible.geo && gzip -9n crucible.msh
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, -1, 0, 0, 2, 1};
Sphere(2) = {0, 0, 0, 6};
BooleanFragments{ Volume{1, 2}; Delete; }{}
Field[1] = MathEval;
Field[1].F = "0.3 + 0.5 * Max(0, Sqrt(x * x + y * y + z * z) - 1.2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
Physical Surface("wall") = Boundary{ Volume{1}; };
Physical Surface("far") = CombinedBoundary{ Volume{:}; };
Physical Volume("melt") = {1};
Physical Volume("air") = {2};
