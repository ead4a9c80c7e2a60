// A cylinder of radius 1 and height 1, periodic along its axis z. With `plane` set, it is a disc.
DefineConstant[plane = 0, size = 1.3, incomplete = 0];
SetFactory("OpenCASCADE");
Mesh.SecondOrderIncomplete = incomplete;
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
If (plane)
  Disk(1) = {0, 0, 0, 1};
  Physical Curve("wall", 1) = {1};
  Physical Surface("fluid", 2) = {1};
Else
  Cylinder(1) = {0, 0, 0, 0, 0, 1, 1};
  Periodic Surface{2} = {3} Translate{0, 0, 1};
  Physical Surface("wall", 1) = {1};
  Physical Volume("fluid", 2) = {1};
EndIf
