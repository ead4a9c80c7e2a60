// A cylinder of melt, whose lid has an electrode in its middle.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 0.05, 0.03};
Disk(9) = {0, 0, 0.05, 0.008};
BooleanFragments{ Volume{1}; Delete; }{ Surface{9}; Delete; }
MeshSize{ PointsOf{ Volume{:}; } } = 0.01;
MeshSize{ PointsOf{ Surface{9}; } } = 0.004;
Physical Surface("electrode") = {9};
Physical Surface("bottom") = Surface In BoundingBox{-1, -1, -0.001, 1, 1, 0.001};
Physical Volume("melt") = Volume{:};
