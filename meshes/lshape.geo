// The square (-1, 1)² less the quadrant x > 0, y < 0, graded towards the re-entrant corner.
//   gmsh -2 lshape.geo
far = 0.5;
near = 0.04;

Point(1) = {0, 0, 0, near};
Point(2) = {1, 0, 0, far};
Point(3) = {1, 1, 0, far};
Point(4) = {-1, 1, 0, far};
Point(5) = {-1, -1, 0, far};
Point(6) = {0, -1, 0, far};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};

Physical Curve("notch") = {1, 6};
Physical Curve("outer") = {2:5};
Physical Surface("fluid") = {1};
