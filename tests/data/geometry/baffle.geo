// A channel between y = -1 and 1, with the surface "plate" at y = 0 from x = from to x = to. In 3D it is 1 wide along z.
SetFactory("OpenCASCADE");
DefineConstant[dim = 2, size = 0.25, from = 0, to = 2];
If (dim == 2)
  Rectangle(1) = {0, -1, 0, 2, 2};
  Point(11) = {from, 0, 0};
  Point(12) = {to, 0, 0};
  Line(11) = {11, 12};
  BooleanFragments{ Surface{1}; Delete; }{ Curve{11}; Delete; }
  Physical Curve("plate") = Curve In BoundingBox{-1, -0.01, -1, 3, 0.01, 2};
  Physical Curve("inlet") = Curve In BoundingBox{-0.01, -2, -1, 0.01, 2, 2};
  Physical Curve("outlet") = Curve In BoundingBox{1.99, -2, -1, 2.01, 2, 2};
  Physical Curve("walls") = {Curve In BoundingBox{-1, -1.01, -1, 3, -0.99, 2}, Curve In BoundingBox{-1, 0.99, -1, 3, 1.01, 2}};
  Physical Curve("metal") = {Curve In BoundingBox{-1, -1.01, -1, 3, -0.99, 2}, Curve In BoundingBox{-1, -0.01, -1, 3, 0.01, 2}};
  Physical Surface("fluid") = Surface{:};
Else
  Box(1) = {0, -1, 0, 2, 2, 1};
  Rectangle(11) = {from, 0, 0, to - from, 1};
  Rotate {{1, 0, 0}, {0, 0, 0}, Pi/2} { Surface{11}; }
  BooleanFragments{ Volume{1}; Delete; }{ Surface{11}; Delete; }
  Physical Surface("plate") = Surface In BoundingBox{-1, -0.01, -1, 3, 0.01, 2};
  Physical Surface("inlet") = Surface In BoundingBox{-0.01, -2, -1, 0.01, 2, 2};
  Physical Surface("outlet") = Surface In BoundingBox{1.99, -2, -1, 2.01, 2, 2};
  Physical Surface("sides") = {Surface In BoundingBox{-1, -2, -0.01, 3, 2, 0.01}, Surface In BoundingBox{-1, -2, 0.99, 3, 2, 1.01}};
  Physical Volume("fluid") = Volume{:};
EndIf
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
