"""`hwl info`"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click

from hwl_torch.cli import options
from hwl_torch.cli.inputs import Inputs
from hwl_torch.cli.printing import aligned, report
from hwl_torch.support.trailer import Trailer, identify

_CLASSES_SHOWN = 20


@options.command("hwl info papers.csv --column vertex=author --column edge=paper")
@click.argument("sources", metavar="FILE...", nargs=-1, required=True)
@options.input_options
@options.device_option
@options.json_option
def info(sources: tuple[str, ...], inputs: Inputs, device: str, as_json: bool) -> None:
    """Show how an input is read, and its sizes, labels and classes; or a model or an index.

    The sizes are those that the other commands see, after any merging of repeated hyperedges.
    """
    if len(sources) == 1 and (trailer := identify(sources[0])) is not None:
        result = _saved(sources[0], trailer)
        report(result, as_json, aligned(_describe_saved(result)))
        return
    dataset = inputs.read(*sources, attributes="require")
    result = replace(dataset, hypergraphs=dataset.hypergraphs.to(device)).summary()
    report(result, as_json, aligned(_describe(result)))


def _saved(path: str, trailer: Trailer) -> dict[str, Any]:
    if trailer.what == "model":
        from hwl_torch.models.plain import saved

        return {"kind": "model", "format": trailer.version} | saved.load(path).model.summary()
    from hwl_torch.baselines.plain.names import load_index

    return {"kind": "index", "format": trailer.version} | load_index(path, "cpu").summary()


def _listed(values: Any) -> str:
    more = f", and {len(values) - _CLASSES_SHOWN:,} more" if len(values) > _CLASSES_SHOWN else ""
    return ", ".join(map(str, values[:_CLASSES_SHOWN])) + more


def _describe_saved(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    labels = {f"{kind}s": found for kind, found in (result.get("labels") or {}).items()}
    facts = {
        key: value for key, value in result.items() if key != "labels" and "attribute" not in key
    }
    facts |= {kind: [v for v in found if v is not None] for kind, found in labels.items()}
    for i, width in enumerate(result.get("attribute_widths", ())):
        facts[f"{('vertex', 'hyperedge')[i]} attributes"] = result["attribute_names"][i] or width
    for key, value in facts.items():
        if isinstance(value, dict):
            value = ", ".join(f"{name}={setting}" for name, setting in value.items())
        elif isinstance(value, list | tuple) and value:
            value = _listed(value)
        if value:
            yield key, f"{value:,}" if isinstance(value, int) else value


def _hyperedge(edge: dict[str, Any], is_one_of_many: bool) -> str:
    """Text is in quotes, which shows where each id ends, and that '7' is no number."""
    from hwl_torch.support.checks import brief

    def noted(text: str, **notes: Any) -> str:
        given = [f"{name} {brief(value)}" for name, value in notes.items() if value is not None]
        return f"{text} ({', '.join(given)})" if given else text

    members = [noted(brief(m["id"]), label=m["label"], role=m["role"]) for m in edge["members"]]
    if edge["size"] > len(members):
        members.append(f"... {edge['size']:,} in all")
    owner = edge["hypergraph"] if is_one_of_many else None
    return noted("{" + ", ".join(members) + "}", label=edge["label"], hypergraph=owner)


def _describe(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    def spread(key: str) -> str:
        each = result[key]
        return "{min:,} to {max:,}, mean {mean:,.1f}".format(**each) if each else "none"

    yield "format", result["format"]
    for note in result["notes"]:
        yield "", note
    yield "hypergraphs", f"{result['hypergraphs']:,}"
    yield "vertices", f"{result['vertices']:,} (each has {spread('vertices_each')})"
    yield "hyperedges", f"{result['edges']:,} (each has {spread('edges_each')})"
    yield "incidences", f"{result['incidences']:,} (hyperedge size {spread('edge_size')})"
    for i, edge in enumerate(result["first_edges"]):
        yield "" if i else "first hyperedges", _hyperedge(edge, result["hypergraphs"] > 1)
    yield "isolated vertices", f"{result['isolated_vertices']:,}"
    yield "empty hyperedges", f"{result['empty_edges']:,}"
    kept, merged = result["repeated_edges"], result["merged_edges"]
    yield "repeated hyperedges", f"{kept:,} kept, {merged:,} merged on reading"
    for key in ("vertex_labels", "edge_labels", "roles"):
        yield key.replace("edge", "hyperedge").replace("_", " "), f"{result[key]:,} distinct"
    for key, names in zip(
        ("vertex_attributes", "edge_attributes"), result["attribute_names"], strict=True
    ):
        called = f": {_listed(names)}" if names else ""
        yield (
            key.replace("edge", "hyperedge").replace("_", " "),
            f"{result[key]:,} for each{called}",
        )
    for key, title in (
        ("missing_attributes", "missing values"),
        ("without_target", "without a target"),
    ):
        if result[key]:
            yield title, f"{result[key]:,}"
    if result["real_targets"]:
        yield "targets", "real, {min:g} to {max:g}, mean {mean:g}".format(**result["real_targets"])
        return
    classes = result["classes"]
    yield (
        "classes",
        f"{len(classes):,}" + (", several to a hypergraph" if result["multi_label"] else ""),
    )
    for name in list(classes)[:_CLASSES_SHOWN]:
        yield f"  {name}", f"{classes[name]:,}"
    if len(classes) > _CLASSES_SHOWN:
        yield "  ...", "--json lists them all"
