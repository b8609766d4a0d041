"""The 2D subarray polytope of Koch and Marenco: the hull of 0 and of all rectangles of a grid.

An inequality is a matrix of whole coefficients and a whole limit: the sum of coefficient times
cell is at most the limit. All answers are exact.
"""

from aclcore.cover.polytope.faces import is_facet, is_valid, vertices
from aclcore.cover.polytope.named import Family, families, members

__all__ = ["Family", "families", "is_facet", "is_valid", "members", "vertices"]
