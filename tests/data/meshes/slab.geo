// Two layers of hexahedra over a trapezium, between z = 0 and z = 1.
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {0.7, 0.8, 0};
Point(4) = {0.1, 0.8, 0};
For i In {1:4}
  Line(i) = {i, 1 + i % 4};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{:} = 3;
Transfinite Surface{1};
Recombine Surface{1};
Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; }
Physical Volume(1) = {1};
