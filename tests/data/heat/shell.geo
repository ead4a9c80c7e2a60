// The northern half of the dynamo benchmark's shell, whose gap is 1.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.16];
Sphere(1) = {0, 0, 0, 20/13, 0, Pi/2};
Sphere(2) = {0, 0, 0, 7/13};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Mesh.MeshSizeMax = size;
Mesh.MeshSizeFromCurvature = 4.5 / size;
Mesh.ElementOrder = 2;
inner() = Surface In BoundingBox{-0.6, -0.6, -0.6, 0.6, 0.6, 0.6};
equator() = Surface In BoundingBox{-2, -2, -0.01, 2, 2, 0.01};
outer() = Surface{:};
outer() -= inner();
outer() -= equator();
Physical Surface("inner") = inner();
Physical Surface("outer") = outer();
Physical Surface("equator") = equator();
Physical Volume("fluid") = {3};
