"""Has Gmsh write the meshes of this folder."""

from pathlib import Path

import gmsh

HERE = Path(__file__).parent
shapes = gmsh.model.occ


def write(name, size, dimension, version=4.1, binary=False):
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MshFileVersion", version)
    gmsh.option.setNumber("Mesh.Binary", binary)
    gmsh.model.mesh.generate(dimension)
    gmsh.write(str(HERE / name))


def group(name, dimension, *boxes):
    found = [
        gmsh.model.getEntitiesInBoundingBox(a - 1e-3, b - 1e-3, -1, c + 1e-3, d + 1e-3, 1, dimension)
        for a, b, c, d in boxes
    ]
    gmsh.model.addPhysicalGroup(dimension, [tag for some in found for _, tag in some], name=name)


def polygon(*corners):
    points = [shapes.addPoint(x, y, 0) for x, y in corners]
    lines = [shapes.addLine(a, b) for a, b in zip(points, points[1:] + points[:1], strict=True)]
    return 2, shapes.addPlaneSurface([shapes.addCurveLoop(lines)])


gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
shapes.fragment([(2, shapes.addRectangle(0, 0, 0, 1, 1))], [(2, shapes.addRectangle(1, 0, 0, 1, 1))])
shapes.synchronize()
gmsh.model.mesh.setRecombine(2, 2)
group("left", 1, (0, 0, 0, 1))
group("right", 1, (2, 0, 2, 1))
group("side walls", 1, (0, 0, 2, 0), (0, 1, 2, 1))
group("soft", 2, (0, 0, 1, 1))
group("hard", 2, (1, 0, 2, 1))
for version in (2.2, 4.1):
    for binary in (False, True):
        write(f"plate-{version * 10:.0f}{'-binary' * binary}.msh", 0.5, 2, version, binary)

gmsh.clear()
shapes.fragment([polygon((0, 0), (1, 0), (1, 0.7), (0, 0.3))], [polygon((0, 0.3), (1, 0.7), (1, 1), (0, 1))])
shapes.synchronize()
group("lower", 2, (0, 0, 1, 0.7))
group("upper", 2, (0, 0.3, 1, 1))
write("slanted.msh", 0.4, 2)

gmsh.clear()
shapes.addSphere(0, 0, 0, 1)
shapes.synchronize()
write("ball.msh", 0.45, 3, binary=True)
gmsh.write(str(HERE / "ball.stl"))
