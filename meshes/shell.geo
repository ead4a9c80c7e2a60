// The shell between two spheres of radii 0.5 and 1, in curved cells.
//   gmsh -3 shell.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 0.3, order = 2];
Sphere(1) = {0, 0, 0, 1};
Sphere(2) = {0, 0, 0, 0.5};
BooleanDifference(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Mesh.MeshSizeMax = size;
Mesh.MeshSizeFromCurvature = 4.5 / size;
Mesh.ElementOrder = order;

inner() = Surface In BoundingBox{-0.6, -0.6, -0.6, 0.6, 0.6, 0.6};
outer() = Surface{:};
outer() -= inner();
Physical Surface("inner") = inner();
Physical Surface("outer") = outer();
Physical Volume("fluid") = {3};
