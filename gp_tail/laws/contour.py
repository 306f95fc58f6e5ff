"""The convex curve that reaches a line in each direction."""

import numpy as np
from scipy.spatial import ConvexHull, HalfspaceIntersection

from gp_tail.arguments import Floats


def contours(normals: Floats, levels: Floats, is_firm: np.ndarray) -> Floats:
    """One closed curve about the origin for each row of `levels`, at the same angles.

    A line is where `normals` times a point is its level. Lines that were estimated apart may hide
    each other, so a curve bulges out to touch them all, but crosses none that `is_firm`.
    """
    hulls = [_hull(normals, row, is_firm) for row in levels]
    corners = np.concatenate([hull.points[hull.vertices] for hull in hulls])
    angles = np.unique(np.arctan2(corners[:, 1], corners[:, 0]).round(9))
    rays = np.column_stack([np.cos(angles), np.sin(angles)])[np.r_[: angles.size, 0]]
    sides = (rays @ hull.equations[:, :2].T / -hull.equations[:, 2] for hull in hulls)
    return np.array([rays / each.max(axis=1, keepdims=True) for each in sides])


def _hull(normals: Floats, levels: Floats, is_firm: np.ndarray) -> ConvexHull:
    lines = np.column_stack([normals, -levels])
    inner = HalfspaceIntersection(lines, np.zeros(2)).intersections
    nearest = inner[(inner @ normals.T).argmax(axis=0)]
    touching = nearest + (levels - (nearest * normals).sum(axis=1))[:, None] * normals
    sides = ConvexHull(np.vstack([inner, touching])).equations
    return ConvexHull(
        HalfspaceIntersection(np.vstack([sides, lines[is_firm]]), np.zeros(2)).intersections
    )
