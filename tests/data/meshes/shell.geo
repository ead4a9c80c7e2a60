// An eighth of the space between the spheres of radii 1 and 1.5, in hexahedra that are far from parallelepipeds.
DefineConstant[cells = 2];
Point(1) = {0, 0, 0};
// The three patches of each sphere meet at its point 7.
For side In {0:1}
  r = 1 + side / 2;
  n = 10 + 20 * side;
  Point(n + 1) = {r, 0, 0};
  Point(n + 2) = {0, r, 0};
  Point(n + 3) = {0, 0, r};
  Point(n + 4) = {r * Cos(0.6), r * Sin(0.6), 0};
  Point(n + 5) = {0, r * Cos(0.7), r * Sin(0.7)};
  Point(n + 6) = {r * Sin(0.9), 0, r * Cos(0.9)};
  Point(n + 7) = {r / Sqrt(3), r / Sqrt(3), r / Sqrt(3)};
  For i In {1:3}
    Circle(n + i) = {n + i, 1, n + 3 + i};
    Circle(n + 3 + i) = {n + 3 + i, 1, n + 1 + i % 3};
    Circle(n + 6 + i) = {n + 3 + i, 1, n + 7};
  EndFor
  For i In {1:3}
    j = 1 + (i + 1) % 3;
    Curve Loop(n + i) = {n + i, n + 6 + i, -(n + 6 + j), n + 3 + j};
    Surface(n + i) = {n + i} In Sphere {1};
  EndFor
EndFor
For i In {1:7}
  Line(50 + i) = {10 + i, 30 + i};
EndFor
For i In {1:9}
  ends() = Abs(Boundary{ Curve{10 + i}; });
  Curve Loop(60 + i) = {10 + i, 40 + ends(1), -(30 + i), -(40 + ends(0))};
  Plane Surface(60 + i) = {60 + i};
EndFor
For i In {1:3}
  j = 1 + (i + 1) % 3;
  Surface Loop(i) = {10 + i, 30 + i, 60 + i, 66 + i, 66 + j, 63 + j};
  Volume(i) = {i};
EndFor
Transfinite Curve{:} = cells + 1;
Transfinite Curve{51:57} = 3;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};
Physical Surface("inner", 1) = {11:13};
Physical Volume("fluid", 2) = {1:3};
