"""Which column of a table holds what."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from hwl_torch.data.reading import Reading, several_names
from hwl_torch.support.checks import brief, check_choice, listed
from hwl_torch.support.text import natural_key

# The names of each field. Those of a later group count only if the earlier ones are absent.
_NAMES = {
    "hypergraph": ("hypergraph", "hypergraph_id graph_id graph", "hypergraphs graphs"),
    "vertex": ("vertex node", "vertex_id node_id"),
    "edge": ("edge hyperedge", "edge_id hyperedge_id", "edges hyperedges"),
    "members": ("members vertices nodes",),
    "smiles": ("smiles", "canonical_smiles isomeric_smiles smiles_string"),
    "source": (
        "source src from source_id from_id node1 node_1 vertex1 vertex_1 id1 id_1 u",
        "tail tails sources",
    ),
    "destination": (
        "destination dst dest to to_id target_id node2 node_2 vertex2 vertex_2 id2 id_2 v",
        "target",
        "head heads targets",
    ),
    "vertex_label": ("vertex_label node_label",),
    "edge_label": ("edge_label hyperedge_label",),
    "role": ("role",),
    "target": ("target",),
}
# A row is an incidence, a hyperedge, a molecule or a graph's edge. Each needs some fields.
_LAYOUTS = {
    ("vertex", "edge"): ("hypergraph", "vertex_label", "edge_label", "role", "target"),
    ("members",): ("hypergraph", "edge", "edge_label", "target"),
    ("smiles",): ("hypergraph", "target"),
    ("source", "destination"): ("hypergraph", "edge_label", "target"),
}
_NO_FIELDS = ("name", "sample_weight")  # of `columns`, those that no layout has
_MOLECULE_NAMES = "name id mol_id molecule_id compound_id molecule_chembl_id chembl_id title"
_ATTRIBUTE = {
    "vertex": re.compile(r"(vertex|node)_(weight|attr(ibute)?s?(_.*|\d+)?)"),
    "edge": re.compile(r"(hyper)?edge_(weight|attr(ibute)?s?(_.*|\d+)?)"),
}
TYPED = ":json"  # ends the name of a column whose cells are JSON values
TARGET_PREFIX = "target:"  # before a class, heads a column that says who has it
TOTAL = "(grand ?|sub-?)?(totals?|totale|sum|summe|gesamt):?"  # as a spreadsheet heads its sums


@dataclass
class Layout:
    positions: dict[str, int]
    attributes: dict[str, list[int]] = field(default_factory=dict)
    targets: list[int] = field(default_factory=list)
    sample_weight: int | None = None
    named: frozenset[str] = frozenset()  # the fields that were found by the caller's names

    def unread(self, header: Sequence[Any]) -> list[int]:
        used = {*self.positions.values(), *self.targets, self.sample_weight}
        used.update(*self.attributes.values())
        return [i for i, name in enumerate(header) if name != "" and i not in used]

    def describe(self, header: Sequence[Any]) -> str:
        parts = [f"{what}={brief(header[i])}" for what, i in self.positions.items()]
        parts += [f"target={brief(header[i])}" for i in self.targets[1:]]
        if self.sample_weight is not None:
            parts.append(f"sample_weight={brief(header[self.sample_weight])}")
        for kind, found in self.attributes.items():
            if found:
                parts.append(f"{kind}_attributes={brief([header[i] for i in found])}")
        return f"the header gives {', '.join(parts)}"


def plain(name: Any) -> str:
    text = unicodedata.normalize("NFC", str(name)).strip().casefold()
    return re.sub(r"[\s_.-]+", "_", text.removesuffix(TYPED))


class Wanted(dict[str, Any]):
    """The caller's name for each field. A table may lack those of the `optional` fields."""

    optional: frozenset[str] = frozenset()

    def within(self, names: Sequence[str]) -> dict[str, Any]:
        """Less the optional ones that this plain header lacks."""

        def is_there(what: str) -> bool:
            asked = target_names(self, names) if what == "target" else [self[what]]
            return any(plain(name) in names for name in asked)

        return {k: name for k, name in self.items() if k not in self.optional or is_there(k)}


def wanted_columns(options: Reading) -> Wanted:
    wanted = Wanted(item for item in options.columns.items() if item[0] not in _NO_FIELDS)
    wanted.optional = options.optional
    if options.target_is_an_end and "target" in wanted:
        wanted["destination"] = wanted.pop("target")
        wanted.optional |= {"destination"} if "target" in options.optional else set()
    for name in wanted:
        check_choice("table field", name, _NAMES)
    for kind in ("vertex", "edge"):
        if options.label(kind) is not None:
            wanted[f"{kind}_label"] = options.label(kind)
    return wanted


def target_names(wanted: Mapping[str, Any], names: Sequence[str]) -> list[Any]:
    """Those that were asked for. `names` is the plain header, in which one may have a comma."""
    asked = wanted.get("target")
    each = asked if isinstance(asked, list) else [asked]
    found = ([n] if n is not None and plain(n) in names else several_names(n) for n in each)
    return list(dict.fromkeys(name for part in found for name in part))


def weight_column(options: Reading, names: Sequence[str]) -> int | None:
    """`names` is the plain header."""
    asked = options.columns.get("sample_weight")
    return names.index(plain(asked)) if asked is not None and plain(asked) in names else None


def _fits(wanted: Mapping[str, Any], needed: tuple[str, ...]) -> bool:
    """For molecules, a vertex label is no column but says what to keep."""
    spare = ["vertex_label"] if needed == ("smiles",) else []
    return wanted.keys() <= {*needed, *_LAYOUTS[needed], *spare}


def _hits(names: list[str], what: str, wanted: Mapping[str, Any], taken: Any = ()) -> list[int]:
    if what in wanted:
        return [i for i, name in enumerate(names) if name == plain(wanted[what])]
    asked = set(map(plain, wanted.values()))
    for group in (set(each.split()) - asked for each in _NAMES[what]):
        if found := [i for i, name in enumerate(names) if name in group and i not in taken]:
            return found
    return []


def layout_of(header: Sequence[Any], asked: Wanted) -> tuple[str, ...] | None:
    """The fields that make it a table of one of the layouts, if it has them."""
    names = list(map(plain, header))
    wanted = asked.within(names)
    for needed in _LAYOUTS:
        if _fits(wanted, needed) and all(_hits(names, what, wanted) for what in needed):
            return needed
    return None


def locate(header: Sequence[Any], options: Reading) -> Layout:
    given, names = wanted_columns(options), list(map(plain, header))
    wanted = given.within(names)
    fitting = (needed for needed in _LAYOUTS if _fits(wanted, needed))
    needed = layout_of(header, given) or next(fitting, None)
    if needed is None:
        raise ValueError(f"no kind of table has all of the columns {', '.join(wanted)}")
    layout = Layout({}, sample_weight=weight_column(options, names))
    layout.named = frozenset(wanted)
    if options.target_is_an_end and "destination" in wanted:
        layout.named |= {"target"}
    asked = target_names(wanted, names)
    if not asked and "target" not in names:
        asked = [name for name in header if str(name).startswith(TARGET_PREFIX)]
    first, *others = asked or [None]
    wanted |= {} if first is None else {"target": first}
    for what in (*needed, *_LAYOUTS[needed]):
        hits = _hits(names, what, wanted, layout.positions.values())
        if len(hits) > 1:
            both = " and ".join(brief(header[i]) for i in hits)
            raise ValueError(f"the columns {both} could each be the {what}: name one")
        if hits:
            layout.positions[what] = hits[0]
        elif what in needed or (what in wanted and (what != "target" or options.reads_own_targets)):
            raise _absent(wanted.get(what, what), header)
    if options.reads_own_targets:
        _require_once(others, header)
    layout.targets = [layout.positions["target"]] if "target" in layout.positions else []
    layout.targets += [names.index(plain(name)) for name in others if plain(name) in names]
    taken = {*layout.positions.values(), *layout.targets, layout.sample_weight}

    if needed == ("smiles",):
        free = {name: i for i, name in enumerate(names) if i not in taken}
        for name in filter(free.__contains__, _MOLECULE_NAMES.split()):
            layout.positions.setdefault("hypergraph", free[name])
        return layout
    for kind, usual in _ATTRIBUTE.items():
        if (chosen := options.attributes(kind)) is not None:
            _require_once(chosen, header)
            found = [names.index(plain(name)) for name in chosen]
        else:
            bare = "weight" if kind == "edge" and "vertex" not in needed else None  # a row an edge
            found = [i for i, name in enumerate(names) if usual.fullmatch(name) or name == bare]
            # By name, so that two files agree whatever the order of their columns.
            found.sort(key=lambda i: natural_key(names[i]))
            found = [i for i in found if i not in taken]
        if found and kind == "vertex" and "vertex" not in needed:
            raise ValueError("vertex attributes need a table with a row for each incidence")
        layout.attributes[kind] = found
    return layout


def _require_once(asked: Sequence[Any], header: Sequence[Any]) -> None:
    names = list(map(plain, header))
    for name in asked:
        if names.count(plain(name)) != 1:
            raise _absent(name, header)


def _absent(name: Any, header: Sequence[Any]) -> ValueError:
    return ValueError(f"there is no column {brief(name)}, or there are two; found {listed(header)}")
