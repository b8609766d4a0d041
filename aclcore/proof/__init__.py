"""Two lists → equal, or a packet. It rests on the model alone.

Importing it is cheap: the decision diagrams are loaded by the first proof that needs them.
"""

from aclcore.proof.comparison import compare, widens_only
from aclcore.proof.results import Comparison, Difference, Outcome, Status

__all__ = ["Comparison", "Difference", "Outcome", "Status", "compare", "widens_only"]
