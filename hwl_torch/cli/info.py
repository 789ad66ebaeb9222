"""`hwl info`"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.printing import aligned, report

_CLASSES_SHOWN = 20


@click.command()
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@options.input_options
@options.device_option
@options.json_option
def info(sources: tuple[str, ...], inputs: options.Inputs, device: str, as_json: bool) -> None:
    """Show sizes, labels, repeats and classes.

    The sizes are those that the other commands see, after any merging of repeated hyperedges.
    """
    import torch

    dataset = inputs.read(*sources)
    batch = dataset.hypergraphs.to(device)
    structure = batch._structure
    repeated = batch.num_edges - batch.merge_duplicates().num_edges
    targets = dataset._plain_targets() or []
    multi_label = any(isinstance(target, list) for target in targets)
    classes = Counter(c for row in targets for c in (row if multi_label else [row]))

    def distinct(codes: Any) -> int:
        return 0 if codes is None else int((codes.cpu().unique() > 0).sum())

    def spread(sizes: torch.Tensor) -> dict[str, float] | None:
        values = sizes.cpu().numpy()
        if len(values) == 0:
            return None
        return {"min": int(values.min()), "mean": float(values.mean()), "max": int(values.max())}

    result = {
        "hypergraphs": len(batch),
        "vertices": batch.num_vertices,
        "edges": batch.num_edges,
        "incidences": batch.num_incidences,
        "vertices_each": spread(batch.vertex_ptr.diff()),
        "edges_each": spread(batch.edge_ptr.diff()),
        "edge_size": spread(structure.members.sizes()),
        "isolated_vertices": int((structure.memberships.sizes() == 0).sum()),
        "empty_edges": int((structure.members.sizes() == 0).sum()),
        "repeated_edges": repeated,
        "merged_edges": dataset._num_merged,
        "vertex_labels": distinct(structure.vertex_label),
        "edge_labels": distinct(structure.edge_label),
        "roles": distinct(structure.members.data),
        "multi_label": multi_label,
        "classes": {str(name): classes[name] for name in dataset.classes or ()},
    }
    report(result, as_json, aligned(_describe(result)))


def _describe(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    def spread(key: str) -> str:
        each = result[key]
        return "{min:,} to {max:,}, mean {mean:,.1f}".format(**each) if each else "none"

    yield "hypergraphs", f"{result['hypergraphs']:,}"
    yield "vertices", f"{result['vertices']:,} (each has {spread('vertices_each')})"
    yield "hyperedges", f"{result['edges']:,} (each has {spread('edges_each')})"
    yield "incidences", f"{result['incidences']:,} (hyperedge size {spread('edge_size')})"
    yield "isolated vertices", f"{result['isolated_vertices']:,}"
    yield "empty hyperedges", f"{result['empty_edges']:,}"
    kept, merged = result["repeated_edges"], result["merged_edges"]
    yield "repeated hyperedges", f"{kept:,} kept, {merged:,} merged on reading"
    for key in ("vertex_labels", "edge_labels", "roles"):
        yield key.replace("edge", "hyperedge").replace("_", " "), f"{result[key]:,} distinct"
    classes = result["classes"]
    yield "classes", f"{len(classes):,}" + (", several to a hypergraph" * result["multi_label"])
    for name in list(classes)[:_CLASSES_SHOWN]:
        yield f"  {name}", f"{classes[name]:,}"
    if len(classes) > _CLASSES_SHOWN:
        yield "  ...", "--json lists them all"
