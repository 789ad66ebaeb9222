"""The bonds of molecules, in RDKit's order. A bond's label is its type, and any CIP label."""

from collections.abc import Sequence
from functools import cache
from itertools import chain, groupby
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.io.chemistry.parsing import Molecule
from hwl_torch.io.chemistry.stereo import (
    CIP_PROPERTIES,
    cip_label,
    has_directions,
    matches,
    pattern,
    rdkit,
)

_BY_TWICE_THE_ORDER = np.array(
    ["", "", "single", "aromatic", "double", "", "triple", "", "quadruple"], object
)
_MOST_ATOMS = 200  # for a matrix of all their pairs to be the quicker way


class Bonds(NamedTuple):
    """Those of some molecules, end to end."""

    labels: list[str]
    atoms: np.ndarray  # (n, 2), within their molecule. Only a dative bond has a direction.


class Listing(NamedTuple):
    """What RDKit says of one molecule's bonds. It outlives the molecule."""

    size: int
    orders: np.ndarray | None  # for each pair of atoms
    kinds: list[str]  # of all the bonds, if there are no `orders`
    begins: list[int]  # of the last bonds: those that close rings, or with no `orders` all
    ends: list[int]
    cip_labels: dict[int, str]


def listing_of(molecule: Molecule) -> Listing:
    """A matrix spares the calls for each bond, but for those that close rings.

    In a SMILES, each atom but the first of a piece has a bond to an earlier one. RDKit lists those
    in the order of the atoms, and then the ones that close rings.
    """
    mol, smiles, bond = molecule.mol, molecule.smiles, rdkit().Bond
    size, orders, first = mol.GetNumBonds(), None, 0
    if smiles is not None and (num_atoms := mol.GetNumAtoms()) <= _MOST_ATOMS:
        matrix = rdkit().GetAdjacencyMatrix(mol, True)
        # A dative bond, for one, lacks an order.
        if not molecule.may_be_exotic or np.count_nonzero(matrix > 0) == 2 * size:
            orders, first = matrix, max(num_atoms - smiles.count(".") - 1, 0)
    last, kinds = list(map(mol.GetBondWithIdx, range(first, size))), []
    if orders is None:
        kinds = list(map(_by_type().__getitem__, map(bond.GetBondType, last)))
    begins, ends = list(map(bond.GetBeginAtomIdx, last)), list(map(bond.GetEndAtomIdx, last))
    cip_labels = {}
    if molecule.has_labels and has_directions(smiles):
        for atoms in set(map(frozenset, matches(mol, _labelled_bond()))):
            labelled = mol.GetBondBetweenAtoms(*atoms)
            cip_labels[labelled.GetIdx()] = cip_label(labelled)
    return Listing(size, orders, kinds, begins, ends, cip_labels)


def bonds_of(listings: Sequence[Listing]) -> Bonds:
    labels, atoms = [], [np.empty((0, 2), np.int64)]
    for has_orders, run in groupby(listings, lambda listing: listing.orders is not None):
        sizes, orders, kinds, begins, ends, _ = zip(*run, strict=True)
        last = np.stack([np.fromiter(chain(*side), np.int64) for side in (begins, ends)], 1)
        if has_orders:
            bonds = _from_matrices(orders, np.array(sizes), np.sort(last), list(map(len, ends)))
        else:
            bonds = Bonds(list(chain(*kinds)), last)
        labels += bonds.labels
        atoms.append(bonds.atoms)
    start = 0
    for listing in listings:
        for i, label in listing.cip_labels.items():
            labels[start + i] += label
        start += listing.size
    return Bonds(labels, np.concatenate(atoms))


def _from_matrices(
    matrices: Sequence[np.ndarray], sizes: np.ndarray, closures: np.ndarray, num_closures: list[int]
) -> Bonds:
    orders = np.concatenate(matrices, axis=None)
    cells = np.flatnonzero(orders > 0)
    width = np.array(list(map(len, matrices)))
    corner = np.cumsum(width**2) - width**2

    owner = np.repeat(np.arange(len(sizes)), sizes)
    closes_ring = np.arange(len(owner)) >= (np.cumsum(sizes) - num_closures)[owner]
    atoms = np.zeros((len(owner), 2), np.int64)
    atoms[closes_ring] = closures
    place = corner[owner] + atoms[:, 1] * width[owner] + atoms[:, 0]

    is_closure = np.zeros(len(orders), bool)
    is_closure[place[closes_ring]] = True
    later, earlier = np.divmod(cells - corner[owner].repeat(2), width[owner].repeat(2))
    in_chain = np.flatnonzero((earlier < later) & ~is_closure[cells])
    rest = np.flatnonzero(~closes_ring)
    place[rest] = cells[in_chain]
    atoms[rest, 0], atoms[rest, 1] = earlier[in_chain], later[in_chain]
    return Bonds(_BY_TWICE_THE_ORDER[(2 * orders[place]).astype(int)].tolist(), atoms)


@cache
def _by_type() -> dict[Any, str]:
    return {kind: name.lower() for name, kind in rdkit().BondType.names.items()}


@cache
def _labelled_bond() -> Any:
    bond, other = map(rdkit("Chem.rdqueries").HasPropQueryBond, CIP_PROPERTIES)
    bond.ExpandQuery(other, rdkit().CompositeQueryType.COMPOSITE_OR)
    result = rdkit().RWMol(pattern("*~*"))
    result.ReplaceBond(0, bond)
    return result
