"""One round of WL refinement, with learned functions in place of the hash."""

from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag, linear, silu

from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.nn.features import refuse_data_parallel
from hwl_torch.nn.sharing import SendableModule
from hwl_torch.support.checks import check_int
from hwl_torch.support.warn import warn

_KEY_BITS = 64


class _Coded(NamedTuple):
    """Labels or roles, as the bits of their keys. No label is all zeros."""

    codes: Tensor  # (num_codes, 64)
    which: Tensor  # (n,) the code of each item


class _Side(NamedTuple):
    """The vertices or the hyperedges of a batch, as plain tensors."""

    ptr: Tensor  # (n + 1,)
    neighbors: Tensor  # (num_incidences,)
    degrees: Tensor  # (n, 2): log(1 + degree), and 1 / max(degree, 1); float32 or wider
    labels: _Coded | None
    roles: _Coded | None
    attributes: Tensor | None  # as `_HalfStep.as_input` gives them


class HWLConv(SendableModule):
    """A convolution that updates hyperedges from their vertices, then vertices from those.

    With ``v = x + own(vertex)`` and ``e = edge_x + own(hyperedge)``, it computes::

        e' = e + mean over the hyperedge's vertices of gate(role) * silu(W v + b)
        v' = v + mean over the vertex's hyperedges of gate(role) * silu(e')

    ``own`` is a learned function of an item's degree, label and attributes. The degree and the mean
    together determine the sum, so k layers can tell apart whatever k levels of WL can. Labels and
    roles enter as the bits of their hashes, so the layer needs no vocabulary.

    Parameters
    ----------
    width : int
        The number of channels of the vertices and of the hyperedges, in and out.
    num_vertex_attributes, num_edge_attributes : int, optional
        How many attributes each has. They then enter through a learned linear layer. Otherwise they
        pass a fixed random projection onto 64 columns first, with a warning if there are more.

    Examples
    --------
    >>> from hwl_torch import HypergraphBatch
    >>> batch = HypergraphBatch.from_list([[[0, 1, 2], [2, 3]]])
    >>> x, edge_x = HWLConv(8)(batch, torch.zeros(4, 8), torch.zeros(2, 8))
    >>> x.shape, edge_x.shape
    (torch.Size([4, 8]), torch.Size([2, 8]))
    """

    def __init__(
        self,
        width: int,
        *,
        num_vertex_attributes: int | None = None,
        num_edge_attributes: int | None = None,
    ) -> None:
        super().__init__()
        self.width = width = check_int("width", width, 1)
        self.message = nn.Linear(width, width)
        self.to_edges = _HalfStep(width, "edge", num_edge_attributes)
        self.to_vertices = _HalfStep(width, "vertex", num_vertex_attributes)

    def reset_parameters(self) -> None:
        """Draw new random weights."""
        self.message.reset_parameters()
        self.to_edges.reset_parameters()
        self.to_vertices.reset_parameters()

    def forward(
        self, batch: Hypergraphs, x: Tensor | None = None, edge_x: Tensor | None = None
    ) -> tuple[Tensor, Tensor]:
        """Run both half steps.

        Parameters
        ----------
        batch : hypergraphs
            Best a `HypergraphBatch` on the layer's device. Its attributes are used as they are, so
            they should be of moderate size, with no gaps.
        x : Tensor of shape (num_vertices, width), optional
            The states of the vertices. By default, zeros.
        edge_x : Tensor of shape (num_edges, width), optional
            The states of the hyperedges. By default, zeros.

        Returns
        -------
        x : Tensor of shape (num_vertices, width)
            The new states of the vertices.
        edge_x : Tensor of shape (num_edges, width)
            The new states of the hyperedges.
        """
        vertices, edges = self._sides(batch, x, edge_x)
        x = self.to_vertices.with_own(x, vertices)
        edge_x = self.to_edges.with_own(edge_x, edges)
        edge_x = self.to_edges(edge_x, edges, self.message(x), vertices)
        return self.to_vertices(x, vertices, edge_x, edges), edge_x

    @torch.compiler.disable  # its shapes follow the data, and it has no gradient
    def _sides(self, X: Any, x: Tensor | None, edge_x: Tensor | None) -> tuple[_Side, _Side]:
        refuse_data_parallel(self)
        batch, like = as_batch(X, "require"), self.message.weight
        for name, state, size in ("x", x, batch.num_vertices), ("edge_x", edge_x, batch.num_edges):
            if state is not None and state.shape != (size, self.width):
                raise ValueError(
                    f"{name} must have the shape {(size, self.width)}, not {tuple(state.shape)}"
                )
        structure, table, *_ = packed_of(batch)
        on, label_keys = structure.to(like.device), table.keys()
        vertex = self.to_vertices.as_input(on.vertex_attributes, "vertex", like)
        edge = self.to_edges.as_input(on.edge_attributes, "edge", like)
        return (
            _side(on.memberships, on.vertex_label, vertex, label_keys, like),
            _side(on.members, on.edge_label, edge, label_keys, like),
        )

    def extra_repr(self) -> str:
        return str(self.width)


class _HalfStep(nn.Module):
    def __init__(self, width: int, kind: str, num_attributes: int | None) -> None:
        super().__init__()
        # The weights of the degrees, the codes and the roles are one parameter, so that it has a
        # gradient for any input, as DistributedDataParallel demands.
        self.inputs = nn.Parameter(torch.empty(width, 2 + 2 * _KEY_BITS))
        self.reset_parameters()
        if num_attributes is not None:
            size = check_int(f"num_{kind}_attributes", num_attributes, 1)
            self.attributes = nn.Linear(size, width, bias=False)

    def reset_parameters(self) -> None:
        nn.init.normal_(self.inputs, std=0.5)
        for layer in self.children():
            layer.reset_parameters()  # type: ignore[operator]

    def as_input(self, attributes: Tensor | None, kind: str, like: Tensor) -> Tensor | None:
        size = 0 if attributes is None else attributes.shape[1]
        if hasattr(self, "attributes") and size != self.attributes.in_features:
            raise ValueError(
                f"num_{kind}_attributes is {self.attributes.in_features}, but the input has {size}"
            )
        if attributes is None:
            return None
        if bool(attributes.isnan().any()):
            raise ValueError(
                "HWLConv cannot take missing attributes: fill them, or use HWLNetwork, which does"
            )
        if not hasattr(self, "attributes"):
            if size > _KEY_BITS:
                lost = (
                    f"{size:,} attributes are projected onto {_KEY_BITS} columns, which loses much"
                )
                warn(LeftOutWarning(f"{lost}: pass num_{kind}_attributes={size} to HWLConv"))
            columns = keys.mix(ops.arange(size, attributes) + 1)
            attributes = attributes @ _bits(columns, attributes.dtype)
        return attributes.to(like.dtype).to(like.device)

    def with_own(self, state: Tensor | None, side: _Side) -> Tensor:
        of_codes = self.inputs[:, 2 : 2 + _KEY_BITS]
        degrees = side.degrees.to(self.inputs.dtype)
        of_degrees = self.inputs[:, :2].T.contiguous()
        own = degrees @ of_degrees if state is None else torch.addmm(state, degrees, of_degrees)
        if side.labels is not None:
            own = own + linear(side.labels.codes, of_codes).index_select(0, side.labels.which)
        if side.attributes is not None:
            weight = self.attributes.weight if hasattr(self, "attributes") else of_codes
            own = own + linear(side.attributes, weight)
        return own

    def forward(self, state: Tensor, side: _Side, other_state: Tensor, other: _Side) -> Tensor:
        messages = silu(other_state).to(side.degrees.dtype)
        if side.roles is None:
            sums = _NeighborSums.apply(
                messages, side.ptr, side.neighbors, other.ptr, other.neighbors
            )
        else:
            gates = 1 + linear(side.roles.codes, self.inputs[:, 2 + _KEY_BITS :])
            messages = messages.index_select(0, side.neighbors)
            messages = messages * gates.index_select(0, side.roles.which)
            each = ops.arange(messages.shape[0] + 1, messages)
            owners = ops.owners(side.ptr, messages.shape[0])
            sums = _NeighborSums.apply(messages, side.ptr, each[:-1], each, owners)
        return torch.addcmul(state, sums, side.degrees[:, 1:]).to(state.dtype)


def _sums(values: Tensor, ptr: Tensor, index: Tensor) -> Tensor:
    """Of the rows that each range of `index` names."""
    if index.shape[0] == 0:
        return values.new_zeros(ptr.shape[0] - 1, values.shape[1])
    return embedding_bag(index, values.contiguous(), ptr, mode="sum", include_last_offset=True)


class _NeighborSums(torch.autograd.Function):
    """The gradient is the same sum the other way round. The batch has that order ready, which
    saves a sort or a scatter."""

    @staticmethod
    def forward(
        ctx: Any, values: Tensor, ptr: Tensor, index: Tensor, back_ptr: Tensor, back_index: Tensor
    ) -> Tensor:
        ctx.save_for_backward(ptr, index, back_ptr, back_index)
        return _sums(values.detach(), ptr, index)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        ptr, index, back_ptr, back_index = ctx.saved_tensors
        back = _NeighborSums.apply(gradient, back_ptr, back_index, ptr, index)
        return back, None, None, None, None


def _side(
    neighbors: Segments,
    labels: Tensor | None,
    attributes: Tensor | None,
    label_keys: Tensor,
    like: Tensor,
) -> _Side:
    ptr, index = neighbors.ptr.long(), neighbors.index.long()
    if ptr.is_inference() or index.is_inference():  # autograd would refuse to keep them
        ptr, index = ptr.clone(), index.clone()
    # Sums over neighbors take this type, since half precision would overflow or stall.
    degree = ptr.diff().to(torch.promote_types(like.dtype, torch.float32))
    degrees = torch.stack([degree.log1p(), 1 / degree.clamp(min=1)], dim=1)
    coded = (_coded(values, label_keys, like) for values in (labels, neighbors.data))
    return _Side(ptr, index, degrees, next(coded), next(coded), attributes)


def _coded(labels: Tensor | None, label_keys: Tensor, like: Tensor) -> _Coded | None:
    if labels is None:
        return None
    label_keys, which = label_keys.to(like.device), labels.to(torch.int64, copy=True)
    if len(label_keys) > len(labels):  # a few items of a batch with many labels
        label_keys, which = ops.take(label_keys, which), ops.arange(len(which), which)
    return _Coded(_bits(label_keys, like.dtype) * (label_keys != 0)[:, None], which)


def _bits(values: Tensor, dtype: torch.dtype) -> Tensor:
    """(n,) keys as (n, 64) vectors of length 1."""
    bits = values[:, None] >> ops.arange(_KEY_BITS, values) & 1
    return (2 * bits - 1).to(dtype) / _KEY_BITS**0.5
