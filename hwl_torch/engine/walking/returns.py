"""The probability that a random walk is back where it began.

From an item, the walk takes one of its neighbors, then one of that neighbor's other items, each
uniformly. If the neighbor has no other item, the walk stays.

The walk is reversible, so half the steps suffice. With p_a(u) the probability of being at u after
a steps from v, that of being back after a + b steps is the sum of p_a(u) p_b(u) deg(v) / deg(u).

Each product is rounded to a multiple of 2^-51. Sums of those are exact in float64, so no order of
the items, batch, back end or device changes a bit of the result.
"""

from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Kind, Walk
from hwl_torch.engine.transforms import without_roles

MAX_MOVES = 10**11  # along an incidence, over all walks; a few minutes on one core
_TRIALS_AT_LIMIT, _MOST_TRIALS, _TRIALS_AT_ONCE = 32, 4096, 32
_LEAST_STRIDE = 128  # so that the trials cost little beside the walks


def return_probabilities(structure: Structure, kind: Kind, steps: int, backend: Backend) -> Tensor:
    """(num_items, steps) float32. Column k is the probability of being back after k + 1 steps."""
    bare = without_roles(structure.to(backend.device))
    own, other = bare.memberships, bare.members
    ptrs = bare.vertex_ptr, bare.edge_ptr
    if kind == "edge":
        own, other, ptrs = other, own, ptrs[::-1]
    largest = len(own), len(other)
    most_moves = float(len(own) * own.index.numel())
    if len(bare) != 1:
        largest = ops.largest(ptrs[0].diff()), ops.largest(ptrs[1].diff())
        most_moves = float((ptrs[0].diff().double() * bare.incidence_counts()).sum())
    most_moves *= (steps + 1) // 2
    walk = Walk(own, other, steps, largest, int(most_moves / max(len(own), 1)) + 1)
    if most_moves > MAX_MOVES:
        walk = walk._replace(moves_of_one=_try_walks(walk, most_moves, backend))
    return backend.return_probabilities(walk, range(len(own)))[0]


def _try_walks(walk: Walk, most_moves: float, backend: Backend) -> int:
    """The mean moves of some walks, since those in a sparse hypergraph reach little of it.

    The farther a walk could reach, the fewer would pass the limit, and so the more are tried.
    """
    size, total = len(walk.own), 0
    wanted = min(int(_TRIALS_AT_LIMIT * most_moves / MAX_MOVES), _MOST_TRIALS)
    stride = max(size // wanted, _LEAST_STRIDE) | 1  # odd, since items often alternate in kind
    starts = range(0, size, stride)
    for first in range(0, len(starts), _TRIALS_AT_ONCE):
        total += backend.return_probabilities(walk, starts[first : first + _TRIALS_AT_ONCE])[1]
        if (moves := total * size // len(starts)) > MAX_MOVES:
            raise ValueError(
                f"walks of {walk.steps} steps would make at least {moves:.1e} moves along "
                f"incidences, and the limit is {MAX_MOVES:.0e}: take fewer steps, or fewer or "
                "smaller hypergraphs at a time"
            )
    return total // len(starts) + 1
