"""A unit cube that has a box's cells, but none of its order and no two cells alike."""

import itertools
import random


def irregular_cube(m: int) -> str:
    """Give a Gmsh 2.2 file of m³ bricks, with the numbers shuffled and the interior points moved."""
    chance = random.Random(m)
    points = list(itertools.product(range(m + 1), repeat=3))
    chance.shuffle(points)
    tags = {point: tag for tag, point in enumerate(points, 1)}
    cells = []
    for brick, path in itertools.product(itertools.product(range(m), repeat=3), itertools.permutations(range(3))):
        corners = [tuple(brick[axis] + (axis in path[:steps]) for axis in range(3)) for steps in range(4)]
        cells.append(" ".join(str(tags[corner]) for corner in corners))
    chance.shuffle(cells)

    def moved(index: int) -> str:
        return str((index + (chance.uniform(-0.15, 0.15) if index % m else 0)) / m)

    nodes = [f"{tag} {' '.join(map(moved, point))}" for point, tag in tags.items()]
    elements = [f"{number} 4 0 {cell}" for number, cell in enumerate(cells, 1)]
    head = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes))]
    return "\n".join([*head, *nodes, "$EndNodes", "$Elements", str(len(cells)), *elements, "$EndElements", ""])
