// The unit cube: a hexahedron and two prisms below, and a pyramid and tetrahedra above.
DefineConstant[incomplete = 0];
Mesh.SecondOrderIncomplete = incomplete;
Point(1) = {0, 0, 0};
Point(2) = {0.5, 0, 0};
Point(3) = {1, 0, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
left() = Extrude {0, 1, 0} { Curve{1}; Layers{1}; Recombine; };
right() = Extrude {0, 1, 0} { Curve{2}; Layers{1}; };
Extrude {0, 0, 0.25} { Surface{left(1), right(1)}; Layers{1}; Recombine; }
e = 1e-3;
middle() = Surface In BoundingBox{-e, -e, 0.25 - e, 1 + e, 1 + e, 0.25 + e};
Extrude {0, 0, 0.75} { Surface{middle()}; }
Transfinite Curve{:} = 2;
Mesh.MeshSizeMin = 2;

Physical Surface("floor", 1) = {left(1), right(1)};
Physical Surface("side wall", 2) = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1 + e};
Physical Volume("layer", 3) = {1, 2};
Physical Volume("core", 4) = {3, 4};
