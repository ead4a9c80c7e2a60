// The unit disc or ball.
SetFactory("OpenCASCADE");
DefineConstant[dim = 3, size = 0.5, order = 2];
If (dim == 2)
  Disk(1) = {0, 0, 0, 1};
Else
  Sphere(1) = {0, 0, 0, 1};
EndIf
Mesh.MeshSizeMin = size;
Mesh.MeshSizeMax = size;
Mesh.ElementOrder = order;
