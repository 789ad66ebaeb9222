"""A whole network: encodings, convolutions and kernel features."""

from collections.abc import Mapping
from hashlib import sha256
from typing import Any, Self

import torch
from torch import Tensor, nn
from torch.nn import functional

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.comparing.nystrom import nystrom_features
from hwl_torch.engine.comparing.spreading import spread_attributes
from hwl_torch.kernel import archive
from hwl_torch.kernel.attributes import FittedAttributes, shifted
from hwl_torch.nn.conv import HWLConv
from hwl_torch.nn.encodings import profile_rows, return_probabilities
from hwl_torch.nn.features import check_settings, refuse_data_parallel
from hwl_torch.nn.kernel_layer import HWLKernelLayer, maker_of
from hwl_torch.nn.network_input import NetworkInput
from hwl_torch.nn.ranks import compare_ranks
from hwl_torch.nn.sharing import SendableModule
from hwl_torch.support.checks import check_choice, check_flag, check_int
from hwl_torch.support.devices import CPU, engine_device, without_autocast

_FORMAT = 1
_HEAD_WIDTH = 128
_STATE_DROPOUT = 0.6  # or the convolutions learn the few known vertices by heart
_FAR_FROM_ZERO = 256  # in deviations; from here, float32 has fewer than 16 bits for the spread
_OF = ("hypergraphs", "vertices", "edges")
_MAX_DEVIATIONS = 6  # an outlier, or a column that hardly varied in the sample, is cut off here


class HWLNetwork(SendableModule):
    """A network from hypergraphs to logits or real values, to train in your own loop.

    Each vertex and hyperedge starts from its attributes, profile and return probabilities, and goes
    through `HWLConv` layers. Their means and maxima, with a summary of the encodings, feed a small
    head. A linear function of kernel values against some of the sample is added to its output.

    For vertices or hyperedges there is no pooling, and there are no kernel values. The attributes
    after 0, 1 and 2 steps of averaging go through learned layers of their own.

    Parameters
    ----------
    sample : hypergraphs
        The training hypergraphs. They give the widths of the attributes, the means and scales of
        all inputs, and the landmarks for the kernel values. Their targets are not looked at.
    num_outputs : int
        The number of classes, or of real targets.
    of : {"hypergraphs", "vertices", "edges"}, default="hypergraphs"
        What gets a row of outputs.
    width : int, default=32
        The number of channels of each vertex and hyperedge.
    num_layers : int, default=2
        The number of convolutions.
    steps : int, default=8
        The length of the random walks. 0 leaves them out, as a very large hypergraph may need.
    profile : bool, default=True
        Whether to use the profiles.
    num_landmarks : int, default=256
        The most hypergraphs of the sample to compare with. 0 leaves the kernel values out.
    dropout : float, default=0.3
        The share of the head's units that training drops. Unless it is 0, a network for vertices or
        hyperedges with attributes also drops 60% of its first states.

    Examples
    --------
    >>> from hwl_torch import generators
    >>> X = generators.rhg(20).hypergraphs
    >>> network = HWLNetwork(X, num_outputs=10)
    >>> inputs = network.precompute(X)
    >>> network(inputs[[0, 3, 5]]).shape
    torch.Size([3, 10])
    """

    of = "hypergraphs"  # for a pickle from before there was a choice

    def __init__(
        self,
        sample: Hypergraphs,
        num_outputs: int,
        *,
        of: str = "hypergraphs",
        width: int = 32,
        num_layers: int = 2,
        steps: int = 8,
        profile: bool = True,
        num_landmarks: int = 256,
        dropout: float = 0.3,
    ) -> None:
        super().__init__()
        num_outputs, width = check_int("num_outputs", num_outputs, 1), check_int("width", width, 1)
        self.of = check_choice("of", of, _OF)
        is_pooled = of == "hypergraphs"
        self.steps, self.profile = check_int("steps", steps), check_flag("profile", profile)
        batch = as_batch(sample, "require").to(CPU)
        if len(batch) == 0:
            raise ValueError("sample is empty")
        size = min(check_int("num_landmarks", num_landmarks), len(batch)) if is_pooled else 0
        landmarks = [i * len(batch) // size for i in range(size)]
        self._sample = _describe(batch)
        vertex, edge, summary = self._encode(self._with_fitted_attributes(batch))
        self.scalers = nn.ModuleList(map(_Scaler, (vertex, edge, summary)))
        if not is_pooled:
            self._sample["spread"] = self._spread(self._with_fitted_attributes(batch)).shape[1]
        self.similarities = None
        if landmarks:
            summaries = self.scalers[2](summary)[landmarks]
            self.similarities = _Similarities(batch[landmarks].without_attributes(), summaries)
        digest = sha256(repr(self._sample).encode() + summary.numpy().tobytes())
        self._sample["sample"] = f"{digest.hexdigest()[:16]}, {size} landmarks"

        self.vertex_input = nn.Linear(vertex.shape[1], width)
        self.edge_input = nn.Linear(edge.shape[1], width)
        self.convs = nn.ModuleList(
            HWLConv(width) for _ in range(check_int("num_layers", num_layers))
        )
        self.vertex_norms = nn.ModuleList(_Norm(width) for _ in self.convs)
        self.edge_norms = nn.ModuleList(_Norm(width) for _ in self.convs)
        pooled_width = 4 * width + summary.shape[1] if is_pooled else width
        self.head = nn.Sequential(
            _Norm(pooled_width),
            nn.Linear(pooled_width, _HEAD_WIDTH),
            nn.SiLU(),
            nn.Dropout(dropout),
            nn.Linear(_HEAD_WIDTH, num_outputs),
        )
        self.kernel_weight = nn.Parameter(torch.zeros(2 * size, num_outputs))
        if spread := self._sample.get("spread"):
            self.of_attributes = nn.Linear(spread, width + num_outputs, bias=False)

    def reset_parameters(self) -> None:
        """Draw new random weights. What it took from the sample stays."""
        for layer in self.modules():
            if isinstance(layer, nn.Linear | _Norm | HWLConv):
                layer.reset_parameters()
        nn.init.zeros_(self.kernel_weight)

    @classmethod
    def from_state_dict(cls, state: Mapping[str, Tensor]) -> Self:
        """Rebuild a network from its ``state_dict`` alone, with no sample.

        Parameters
        ----------
        state : mapping
            What ``state_dict()`` gave.

        Returns
        -------
        HWLNetwork
            On the CPU, in training mode, with the precision of its weights.
        """
        if missing := {"_extra_state", "kernel_weight", "vertex_input.weight"} - state.keys():
            raise ValueError(
                f"the state has no {min(missing)!r}, so it is not that of an HWLNetwork. If that "
                "was part of a larger module, take its keys alone, less their prefix"
            )
        header = archive.from_tensor(state["_extra_state"])[0]
        settings, (size, num_outputs) = header["settings"], state["kernel_weight"].shape
        widths = zip(("vertex", "edge"), header["sample"]["widths"] or (0, 0), strict=True)
        attributes: Any = {f"{kind}_attributes": [[0.0] * n] for kind, n in widths if n}
        with torch.random.fork_rng([]):  # the caller's random numbers stay as they were
            network = cls(
                [Hypergraph([[0]], 1, **attributes)] * max(size // 2, 1),
                num_outputs,
                of=settings.get("of", "hypergraphs"),
                width=len(state["vertex_input.weight"]),
                num_layers=sum(key.endswith(".message.weight") for key in state),
                steps=settings["steps"],
                profile=settings["profile"],
                num_landmarks=size // 2,
                dropout=header.get("dropout", 0.3),
            )
        network.to(state["kernel_weight"].dtype).load_state_dict(state)
        return network

    def _settings(self) -> dict[str, Any]:
        options: dict[str, Any] = {"steps": self.steps, "profile": self.profile}
        if self.of != "hypergraphs":
            options["of"] = self.of
        return options | {"format": _FORMAT, "hash_version": keys.VERSION}

    def _input_settings(self) -> dict[str, Any]:
        kernel = None if self.similarities is None else maker_of(self.similarities.exact)
        return self._settings() | {"sample": self._sample["sample"], "kernel": kernel}

    def get_extra_state(self) -> Tensor:
        header = {"settings": self._settings(), "sample": self._sample, "dropout": self.head[3].p}
        return archive.to_tensor(header, {})

    def set_extra_state(self, state: Tensor) -> None:
        header = archive.from_tensor(state)[0]
        found, usual = header["settings"], {"of": "hypergraphs"}
        check_settings(usual | found, usual | self._settings(), "the state")
        self._sample = header["sample"]

    def _with_fitted_attributes(self, batch: HypergraphBatch) -> HypergraphBatch:
        known = FittedAttributes(*(self._sample[name] for name in FittedAttributes._fields))
        return shifted(known.apply(batch), self._sample.get("offsets", (None, None)))

    def _encode(self, batch: HypergraphBatch) -> tuple[Tensor, Tensor, Tensor]:
        """A row for each vertex, each hyperedge and each hypergraph."""
        ptrs = batch.vertex_ptr, batch.edge_ptr
        if self.of != "hypergraphs":  # they come by way of `_spread`
            batch = batch.without_attributes()
        if self.profile:
            vertex, edge, summary = profile_rows(batch, "vertex", "edge", "hypergraph")
        else:
            structure = packed_of(batch).structure
            vertex = _degree_and(structure.memberships.sizes(), batch.vertex_attributes)
            edge = _degree_and(structure.members.sizes(), batch.edge_attributes)
            summary = torch.stack([ptr.diff() for ptr in ptrs], dim=1).float().log1p()
        if self.steps:
            walks = [return_probabilities(batch, self.steps, of) for of in ("vertices", "edges")]
            vertex, edge = torch.cat([vertex, walks[0]], dim=1), torch.cat([edge, walks[1]], dim=1)
            summary = torch.cat([summary, *map(ops.real_means, walks, ptrs)], dim=1)
        if not bool(summary.isfinite().all()):
            raise ValueError("the attributes are too large for float32: scale them down")
        return vertex, edge, summary

    def _spread(self, batch: HypergraphBatch) -> Tensor:
        """For each item that gets outputs, its attributes after each step, side by side."""
        batch = batch.dual() if self.of == "edges" else batch
        structure, scales = packed_of(batch).structure, self._sample.setdefault("scales", [])
        levels = spread_attributes(structure, torch.float32, choose_backend(batch.device), scales)
        nothing = torch.zeros(batch.num_vertices, 0, dtype=torch.float32, device=batch.device)
        return torch.cat([nothing, *levels], dim=1)

    @torch.compiler.disable
    def precompute(self, X: Hypergraphs) -> NetworkInput:
        """Compute, once for all epochs, everything that has no weights.

        Parameters
        ----------
        X : hypergraphs
            A batch, a dataset, or a list of hypergraphs.

        Returns
        -------
        NetworkInput
            On the CPU. The network takes it, or any selection ``result[rows]``, in place of `X`.
            It has ``len`` and ``to(device)``, and `collate` joins its items.
        """
        return self._prepare(X).to(CPU)

    @torch.inference_mode(False)  # training may need the result later
    @torch.no_grad()
    def _prepare(self, X: Any) -> NetworkInput:
        device = engine_device(self.kernel_weight.device)
        batch = self._with_fitted_attributes(as_batch(X, "require")).to(device)
        with without_autocast():
            pairs = zip(self.scalers, self._encode(batch), strict=True)
            vertex, edge, summary = (scale(rows) for scale, rows in pairs)
            if self.of == "vertices":
                vertex = torch.cat([vertex, self._spread(batch)], dim=1)
            elif self.of == "edges":
                edge = torch.cat([edge, self._spread(batch)], dim=1)
            batch, similarities = batch.without_attributes(), summary[:, :0]
            if self.similarities is not None:
                similarities = self.similarities(batch, summary)
        return NetworkInput(batch, vertex, edge, summary, similarities, self._input_settings())

    @torch.compiler.disable  # its shapes follow the data, and it has no gradient
    def _inputs(self, X: Any) -> tuple[HypergraphBatch, list[Tensor], list[Tensor]]:
        """The batch, its four float tensors, and the boundaries of its vertices and hyperedges."""
        refuse_data_parallel(self)
        compare_ranks(self, repr(self._input_settings()), "samples")
        inputs = X if isinstance(X, NetworkInput) else self._prepare(X)
        inputs.check(self._input_settings(), "the input")
        like = self.kernel_weight
        batch = inputs.batch.to(like.device)
        rows = inputs.vertex, inputs.edge, inputs.summary, inputs.similarities
        return batch, [each.to(like) for each in rows], [batch.vertex_ptr, batch.edge_ptr]

    def forward(self, X: Hypergraphs | NetworkInput) -> Tensor:
        """Compute the outputs. In evaluation, each depends on its own hypergraph alone.

        Parameters
        ----------
        X : hypergraphs, or rows from `precompute`
            With the attributes that the sample had.

        Returns
        -------
        Tensor of shape (len(X), num_outputs)
            Logits, or real values. With `of`, it has a row for each vertex or hyperedge instead.
        """
        batch, (vertex, edge, summary, similarities), (vertex_ptr, edge_ptr) = self._inputs(X)
        sizes = self.vertex_input.in_features, self.edge_input.in_features
        x, edge_x = self.vertex_input(vertex[:, : sizes[0]]), self.edge_input(edge[:, : sizes[1]])
        direct: Tensor | int = 0
        if hasattr(self, "of_attributes"):
            spread = vertex[:, sizes[0] :] if self.of == "vertices" else edge[:, sizes[1] :]
            start, direct = self.of_attributes(spread).tensor_split([x.shape[1]], dim=1)
            x, edge_x = (x + start, edge_x) if self.of == "vertices" else (x, edge_x + start)
            if self.training and self.head[3].p:
                x, edge_x = (functional.dropout(each, _STATE_DROPOUT) for each in (x, edge_x))
        for conv, vertex_norm, edge_norm in zip(
            self.convs, self.vertex_norms, self.edge_norms, strict=True
        ):
            x, edge_x = conv(batch, x, edge_x)
            x, edge_x = vertex_norm(x), edge_norm(edge_x)
        if self.of != "hypergraphs":
            # Every parameter gets a gradient, as DistributedDataParallel demands.
            unused = 0 * (x[:0].sum() + edge_x[:0].sum() + self.kernel_weight.sum())
            return self.head(x if self.of == "vertices" else edge_x) + direct + unused
        pooled = torch.cat([_pool(x, vertex_ptr), _pool(edge_x, edge_ptr), summary], dim=1)
        return self.head(pooled) + similarities @ self.kernel_weight


def _describe(batch: HypergraphBatch) -> dict[str, Any]:
    """The sample's attributes, as values that JSON can hold."""
    widths, names, means = FittedAttributes.of(batch)
    described = {
        "widths": widths and list(widths),
        "names": [each and list(each) for each in names],
        "means": [None if each is None else each.tolist() for each in means],
    }
    offsets = [_offsets(batch.vertex_attributes), _offsets(batch.edge_attributes)]
    return described | {"offsets": offsets} if any(offsets) else described


def _offsets(attributes: Tensor | None) -> list[float] | None:
    """What to subtract before the cast to float32, where that would round a column's spread away.

    It is the mean of such a column, and 0 for the others, which are centered after the cast.
    """
    if attributes is None or len(attributes) == 0:
        return None
    mean = attributes.nanmean(0)
    deviation = (attributes - mean).square().nanmean(0).sqrt()
    varies = attributes.nan_to_num(-torch.inf).amax(0) > attributes.nan_to_num(torch.inf).amin(0)
    is_far = varies & (mean.abs() > _FAR_FROM_ZERO * deviation)
    return mean.where(is_far, 0).tolist() if is_far.any() else None


def _degree_and(degree: Tensor, attributes: Tensor | None) -> Tensor:
    column = degree.float().log1p()[:, None]
    return column if attributes is None else torch.cat([column, attributes.float()], dim=1)


def _pool(states: Tensor, ptr: Tensor) -> Tensor:
    """The mean and the maximum of each range of rows, and zeros for an empty one."""
    wide = states.to(torch.promote_types(states.dtype, torch.float32))
    # segment_reduce would give a wrong gradient where rows tie, as those of one color do.
    owner = ops.owners(ptr, wide.shape[0])[:, None].expand_as(wide)
    largest = wide.new_full((ptr.shape[0] - 1, wide.shape[1]), -torch.inf)
    largest = largest.scatter_reduce(0, owner, wide, "amax").where(ptr.diff()[:, None] > 0, 0)
    return torch.cat([ops.real_means(wide, ptr), largest], dim=1).to(states.dtype)


class _Norm(nn.BatchNorm1d):
    """A batch of fewer than two rows has no variance, and is normalized as in evaluation."""

    def forward(self, rows: Tensor) -> Tensor:
        if rows.shape[0] > 1:
            return super().forward(rows)
        return functional.batch_norm(
            rows, self.running_mean, self.running_var, self.weight, self.bias
        )


class _Scaler(nn.Module):
    """Standardizes columns as they were in the sample."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, sample: Tensor) -> None:
        super().__init__()
        mean = sample.double().mean(0).nan_to_num()
        deviation = (sample - mean).square().mean(0).sqrt().nan_to_num()
        is_constant = deviation <= 1e-6 * mean.abs() + 1e-12
        self.register_buffer("mean", mean.float())
        self.register_buffer("deviation", deviation.float().masked_fill(is_constant, 1))

    def _apply(self, fn: Any, recurse: bool = True) -> Any:
        """It follows the network to a device, but not to a precision that would round it."""

        def moved(tensor: Tensor) -> Tensor:
            result = fn(tensor)
            return result if result.dtype == tensor.dtype else tensor.to(result.device)

        return super()._apply(moved, recurse)

    def forward(self, rows: Tensor) -> Tensor:
        scaled = (rows - self.mean.to(rows)) / self.deviation.to(rows)
        return scaled.clamp(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)


class _Similarities(nn.Module):
    """Nystrom features of two kernels: the exact WL kernel, and a Gaussian one on the summaries."""

    summaries: Tensor

    def __init__(self, landmarks: HypergraphBatch, summaries: Tensor) -> None:
        super().__init__()
        self.exact = HWLKernelLayer(landmarks, n_iter=2, match="min", whiten=True)
        self.exact.requires_grad_(False)
        self.register_buffer("summaries", summaries)

    def forward(self, batch: HypergraphBatch, summary: Tensor) -> Tensor:
        known = self.summaries.to(summary.device).double()

        def gaussian(rows: Tensor) -> Tensor:
            return torch.exp(-torch.cdist(rows, known).square() / known.shape[1] / 2)

        smooth = nystrom_features(gaussian(summary.double()), gaussian(known), jitter=1e-3)
        return torch.cat([self.exact(batch).to(summary), smooth.to(summary)], dim=1)
