"""A transform that adds structural encodings to the objects of PyTorch Geometric."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any

import torch
from torch import Tensor

from hwl_torch.data.batch import as_batch
from hwl_torch.data.reading import Attribute
from hwl_torch.engine.basics import ops
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.contract.messages import make_recipe
from hwl_torch.io.objects.each import of_library
from hwl_torch.io.objects.pyg import from_pyg
from hwl_torch.io.objects.pyg_structure import bare_structure
from hwl_torch.kernel.hashed import HashedColors
from hwl_torch.nn.encodings import profile_rows, return_probabilities
from hwl_torch.support.checks import brief, check_choice, check_int
from hwl_torch.support.choices import MAX_ITER
from hwl_torch.support.devices import engine_device
from hwl_torch.support.progress import showing_progress

_KINDS = ("walk", "profile", "colors")
_MAX_FEATURES = 2**24  # float32 holds every whole number up to here
_is_data = of_library("torch_geometric", "BaseData")
_is_in_memory = of_library("torch_geometric", "InMemoryDataset")


class AddHWLEncoding:
    """A PyTorch Geometric transform that adds structural encodings for each vertex.

    Use it as a ``pre_transform``, or call it on a whole dataset, list or ``Batch``, which is
    far faster. It takes ``Data`` and ``HyperGraphData``, and changes no other field. Long walks
    show their progress on a terminal or in a notebook.

    Parameters
    ----------
    kinds : sequence of {"walk", "profile", "colors"}, default=("walk", "profile")
        The encodings, in the order of their columns. "walk" is `return_probabilities`, with `steps`
        columns. "profile" is 14 columns about degrees and overlaps, as in `HWLProfile`. "colors"
        is the hashed WL color at each of ``n_iter + 1`` levels, as an index for ``nn.Embedding``.
    steps : int, default=16
        The length of the random walk.
    attr_name : str or None, default="hwl"
        The new field, of shape (num_nodes, k). It is float32, or int64 for colors alone. With None
        the columns are joined to ``x``, which becomes float32 if its own type would round a color.
    n_iter : int, default=4
        For "colors", the number of refinements.
    n_features : int, default=16384
        For "colors", the number of distinct indices.
    vertex_label, edge_label : str, optional
        For "colors", the fields that hold labels, as in `io.from_pyg`.

    Examples
    --------
    >>> from torch_geometric.data import Data
    >>> path = Data(edge_index=torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]]), num_nodes=3)
    >>> AddHWLEncoding()(path).hwl.shape
    torch.Size([3, 30])
    """

    def __init__(
        self,
        kinds: Sequence[str] = ("walk", "profile"),
        steps: int = 16,
        attr_name: str | None = "hwl",
        *,
        n_iter: int = 4,
        n_features: int = 2**14,
        vertex_label: Attribute = None,
        edge_label: Attribute = None,
    ) -> None:
        kinds = [kinds] if isinstance(kinds, str) else kinds
        self.kinds = tuple(check_choice("kinds", kind, _KINDS) for kind in kinds)
        if not self.kinds:
            raise ValueError(f"kinds is empty: choose among {', '.join(_KINDS)}")
        self.steps, self.attr_name = check_int("steps", steps, 1, MAX_ITER), attr_name
        self.n_iter = check_int("n_iter", n_iter, maximum=MAX_ITER)
        self.n_features = check_int("n_features", n_features, 1, _MAX_FEATURES)
        self.vertex_label, self.edge_label = vertex_label, edge_label

    def __call__(self, data: Any) -> Any:
        """Add the encodings.

        Parameters
        ----------
        data : Data, HyperGraphData, Batch, or a dataset or list of them
            It is not changed.

        Returns
        -------
        object
            A copy of the same kind. A dataset that is not in memory gives a list.
        """
        if _is_data(data):
            return self._add([data])[0]
        if _is_in_memory(data):
            result = data.copy()
            result.transform = None  # the stored items get the encodings, as by a pre_transform
            result.data, result.slices = result.collate(self._add(list(result)))
            result.transform = data.transform
            return result
        is_many = isinstance(data, Iterable) or hasattr(data, "__getitem__")
        return self._add(list(data) if is_many else [data])

    def _add(self, items: list[Any]) -> list[Any]:
        for item in items:
            if not _is_data(item):
                raise TypeError(
                    f"AddHWLEncoding takes PyTorch Geometric's Data, not {brief(item)}: convert "
                    "hypergraphs with hwl_torch.io.to_pyg"
                )
        if not items:
            return []
        batch, columns = bare_structure(items), []
        for kind in self.kinds:
            if kind == "walk":
                with showing_progress():
                    columns.append(return_probabilities(batch, self.steps))
            elif kind == "profile":
                columns += profile_rows(batch, "vertex")
            else:
                columns.append(self._colors(items).to(batch.device))
        rows = torch.cat(columns, dim=1)
        if len(items) == 1:
            return [self._with_rows(items[0], rows)]
        # Copies, since a view would be saved with the rows of all the items.
        parts = map(Tensor.clone, rows.split(batch.vertex_ptr.diff().tolist()))
        return list(map(self._with_rows, items, parts))

    def _colors(self, items: list[Any]) -> Tensor:
        labels: dict[str, Any] = {"vertex_label": self.vertex_label, "edge_label": self.edge_label}
        batch = as_batch(from_pyg(items, **labels, vertex_attributes=(), edge_attributes=()))
        device = engine_device(batch.device)
        recipe = make_recipe("subtree", self.n_iter, "labels+degree")
        colors = HashedColors(recipe, self.n_features, choose_backend(device))
        return colors.item_columns(batch, device).long()

    def _with_rows(self, item: Any, rows: Tensor) -> Any:
        result, name = copy.copy(item), self.attr_name or "x"
        if self.attr_name is None and item.x is not None:
            x = item.x[:, None] if item.x.ndim == 1 else item.x
            dtype = self._joint_dtype(x, rows)
            result.x = torch.cat([x.to(dtype), rows.to(x.device, dtype)], dim=1)
        else:
            result[name] = rows
        if hasattr(item, "to_data_list") and "batch" in item:
            _register(result, name)
        return result

    def _joint_dtype(self, x: Tensor, rows: Tensor) -> torch.dtype:
        """That of `x`, unless it would round a color. Beside reals, whole numbers become reals."""
        if x.is_floating_point():
            if "colors" in self.kinds and self.n_features > 2 / torch.finfo(x.dtype).eps:
                return torch.promote_types(x.dtype, torch.float32)
            return x.dtype
        dtype = torch.promote_types(x.dtype, rows.dtype)
        if not torch.equal(x.to(dtype).to(x.dtype), x):
            raise ValueError(
                "x has whole numbers that float32 would round: give the encodings a field of their "
                "own with attr_name, or make x float64"
            )
        return dtype

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({options})"  # PyG keeps it, to notice a changed transform


def _register(batch: Any, name: str) -> None:
    """Tell a `Batch` where to cut a new field, or its items would lack it."""
    cuts = ops.offsets(ops.histogram(batch.batch, batch.num_graphs)).cpu()
    tables = vars(batch.stores[0])
    if "_slice_dict" in tables:
        tables["_slice_dict"] = {**tables["_slice_dict"], name: cuts}
        tables["_inc_dict"] = {**tables["_inc_dict"], name: None}
