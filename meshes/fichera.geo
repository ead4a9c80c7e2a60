// Fichera's corner: the cube (-1, 1)³ less the octant x, y, z > 0, graded towards the origin.
//   gmsh -3 fichera.geo
SetFactory("OpenCASCADE");
far = 1.5;
edge = 0.7;
near = 0.2;

Box(1) = {-1, -1, -1, 2, 2, 2};
Box(2) = {0, 0, 0, 1, 1, 1};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

e = 1e-3;
MeshSize{:} = far;
MeshSize{Point In BoundingBox{-e, -e, -e, 1 + e, 1 + e, 1 + e}} = edge;
MeshSize{Point In BoundingBox{-e, -e, -e, e, e, e}} = near;

notch() = Surface In BoundingBox{-e, -e, -e, 1 + e, 1 + e, 1 + e};
outer() = Surface{:};
outer() -= notch();
Physical Surface("notch") = {notch()};
Physical Surface("outer") = {outer()};
Physical Volume("fluid") = {3};
