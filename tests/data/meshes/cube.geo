// The unit cube in two regions, periodic along x, y and z, with groups of every kind.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 0.5};
Box(2) = {0, 0, 0.5, 1, 1, 0.5};
Coherence;
e = 1e-3;
xmin() = Surface In BoundingBox{-e, -e, -e, e, 1 + e, 1 + e};
xmax() = Surface In BoundingBox{1 - e, -e, -e, 1 + e, 1 + e, 1 + e};
ymin() = Surface In BoundingBox{-e, -e, -e, 1 + e, e, 1 + e};
ymax() = Surface In BoundingBox{-e, 1 - e, -e, 1 + e, 1 + e, 1 + e};
floor() = Surface In BoundingBox{-e, -e, -e, 1 + e, 1 + e, e};
middle() = Surface In BoundingBox{-e, -e, 0.5 - e, 1 + e, 1 + e, 0.5 + e};
lid() = Surface In BoundingBox{-e, -e, 1 - e, 1 + e, 1 + e, 1 + e};
For i In {0:1}
  Periodic Surface{xmax(i)} = {xmin(i)} Translate{1, 0, 0};
  Periodic Surface{ymax(i)} = {ymin(i)} Translate{0, 1, 0};
EndFor
Periodic Surface{lid(0)} = {floor(0)} Translate{0, 0, 1};
Transfinite Curve{:} = 2;
Mesh.MeshSizeMin = 2;

Physical Surface("moving lid", 1) = {lid()};
Physical Surface("крышка и дно", 2) = {lid(), floor()};
Physical Surface("middle", 3) = {middle()};
Physical Surface(4) = {xmin(), xmax()};
Physical Volume("lower", 1) = {1};
Physical Volume("fluid", 2) = {1, 2};
Physical Curve("edge", 1) = {1};
Physical Point("corner", 1) = {1};
