// Schäfer and Turek's 2D channel, 2.2 by 0.41, with a cylinder of diameter 0.1 at (0.2, 0.2).
//   gmsh -2 cylinder.geo
segments = 128;  // on the cylinder; a multiple of 4
upstream = 0.03;
downstream = 0.06;

Point(1) = {0, 0, 0, upstream};
Point(2) = {2.2, 0, 0, downstream};
Point(3) = {2.2, 0.41, 0, downstream};
Point(4) = {0, 0.41, 0, upstream};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor

// The front and the back of the cylinder, where the pressure is probed, are nodes.
Point(5) = {0.25, 0.2, 0};
Point(6) = {0.2, 0.25, 0};
Point(7) = {0.15, 0.2, 0};
Point(8) = {0.2, 0.15, 0};
Point(9) = {0.2, 0.2, 0};
For i In {1:4}
  Circle(4 + i) = {4 + i, 9, 5 + i % 4};
EndFor
Transfinite Curve{5:8} = segments / 4 + 1;

Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

Mesh.ElementOrder = 2;

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("walls") = {1, 3};
Physical Curve("cylinder") = {5:8};
Physical Surface("fluid") = {1};
