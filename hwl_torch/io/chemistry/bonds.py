"""The bonds of molecules, in RDKit's order. A bond's label is its type, and any CIP label."""

from collections.abc import Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.io.chemistry.parsing import Molecule
from hwl_torch.io.chemistry.stereo import CIP_PROPERTIES, cip_label, matches, pattern, rdkit

_BY_TWICE_THE_ORDER = np.array(
    ["", "", "single", "aromatic", "double", "", "triple", "", "quadruple"], object
)
_MOST_ATOMS = 200  # for a matrix of all their pairs to be the quicker way


class Bonds(NamedTuple):
    """Those of some molecules, end to end."""

    labels: list[str]
    atoms: np.ndarray  # (n, 2), within their molecule. Only a dative bond has a direction.


def bonds_of(molecules: Sequence[Molecule], sizes: Sequence[int]) -> Bonds:
    """`sizes` has the number of bonds of each."""
    if (bonds := _from_matrices(molecules, sizes)) is None:
        each = _last_bonds(molecules, [0] * len(sizes), sizes)
        kinds = map(rdkit().Bond.GetBondType, each)
        bonds = Bonds(list(map(_by_type().__getitem__, kinds)), _atoms_of(each))
    start = 0
    for molecule, size in zip(molecules, sizes, strict=True):
        if molecule.has_labels:
            for ends in set(map(frozenset, matches(molecule.mol, _labelled_bond()))):
                bond = molecule.mol.GetBondBetweenAtoms(*ends)
                bonds.labels[start + bond.GetIdx()] += cip_label(bond)
        start += size
    return bonds


def _last_bonds(
    molecules: Sequence[Molecule], firsts: Sequence[int], sizes: Sequence[int]
) -> list[Any]:
    getters = (molecule.mol.GetBondWithIdx for molecule in molecules)
    return list(chain.from_iterable(map(map, getters, map(range, firsts, sizes))))


def _atoms_of(bonds: list[Any]) -> np.ndarray:
    getters = rdkit().Bond.GetBeginAtomIdx, rdkit().Bond.GetEndAtomIdx
    return np.stack([np.fromiter(map(get, bonds), np.int64, len(bonds)) for get in getters], 1)


def _from_matrices(molecules: Sequence[Molecule], sizes: Sequence[int]) -> Bonds | None:
    """With no calls for each bond, but for those that close rings. None if that would not do.

    In a SMILES, each atom but the first of a piece has a bond to an earlier one. RDKit lists those
    in the order of the atoms, and then the ones that close rings.
    """
    matrices, firsts = [], []
    for molecule, size in zip(molecules, sizes, strict=True):
        if molecule.smiles is None or molecule.mol.GetNumAtoms() > _MOST_ATOMS:
            return None
        matrices.append(rdkit().GetAdjacencyMatrix(molecule.mol, True))
        firsts.append(min(max(len(matrices[-1]) - molecule.smiles.count(".") - 1, 0), size))
    orders = np.concatenate([matrix.ravel() for matrix in matrices])
    cells = np.flatnonzero(orders > 0)
    if len(cells) != 2 * sum(sizes):  # a dative bond, for one, lacks an order
        return None
    width = np.array(list(map(len, matrices)))
    corner = np.cumsum(width**2) - width**2

    owner = np.repeat(np.arange(len(sizes)), sizes)
    closes_ring = np.arange(len(owner)) >= (np.cumsum(sizes) - sizes + firsts)[owner]
    atoms = np.zeros((len(owner), 2), np.int64)
    atoms[closes_ring] = np.sort(_atoms_of(_last_bonds(molecules, firsts, sizes)))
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
