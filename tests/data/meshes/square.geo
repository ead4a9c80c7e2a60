// The unit square in 3 by 3 bricks, periodic along x and y. `-setnumber` picks a variant.
DefineConstant[turn = 0, quadrilaterals = 0, groups = 1];
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0};
Point(3) = {1, 1, 0};
Point(4) = {0, 1, 0};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {4, 3};
Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};
Transfinite Curve{:} = 4;
Transfinite Surface{1};
If (turn)
  Periodic Curve{4} = {1} Rotate{{0, 0, 1}, {0, 0, 0}, Pi / 2};
Else
  Periodic Curve{2} = {4} Translate{1, 0, 0};
  Periodic Curve{3} = {1} Translate{0, 1, 0};
EndIf
If (quadrilaterals)
  Recombine Surface{1};
EndIf
If (groups)
  // The minus sign makes Gmsh write a negative physical tag.
  Physical Curve("walls", 1) = {1, -3};
  Physical Curve("inlet", 2) = {4};
  Physical Surface("fluid", 3) = {1};
EndIf
