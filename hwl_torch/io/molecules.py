"""Molecules, through RDKit: atoms are vertices, and bonds are hyperedges.

A bond's label is its type. An atom's is its element, with any isotope and charge, and with its
hydrogens wherever the bonds do not settle their number: "C", "13C", "N+", "NH". Either may end in
its CIP label, as "C(R)" and "double(E)" do. No label depends on how the molecule was written.
"""

from array import array
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.data import left_out
from hwl_torch.data.batch import HypergraphBatch, leaving_out
from hwl_torch.data.smiles import is_reaction
from hwl_torch.io import building
from hwl_torch.io.coding import Coded, encode
from hwl_torch.io.stereo import (
    CIP_CODE,
    clear_labels,
    has_marked_allene,
    label_stereo,
    pattern,
    rdkit,
)

FLAT = "element"  # as the vertex label, it leaves the stereochemistry out
_STEREO_MARKS = frozenset("@/\\|")  # a SMILES without any has no stereochemistry
_OUR_CODE = "hwl_torch_cip"
_USUAL = ("C", "N", "O")
# Whether these are radicals, and how many electrons that makes, RDKit takes from the spelling.
_MAY_BE_RADICALS = "[!#6&!#7&!#8&!#9&!#15&!#16&!#17&!#35&!#53&!#0,D0]"


class Molecule(NamedTuple):
    """RDKit's `Mol`, sanitized with its stereochemistry as it was given. It is ours to change."""

    mol: Any
    may_have_stereo: bool = True
    has_lost_stereo: bool = False  # sanitizing dropped some


def parse(text: str, is_block: bool) -> Molecule:
    """That of a SMILES or of a mol block. Raises `ValueError` with RDKit's reason."""
    chem = rdkit()
    if is_block:
        mol = chem.MolFromMolBlock(text, sanitize=False, removeHs=False)
    elif is_reaction(text):
        raise ValueError("it is a reaction, and only molecules are read: split it at its '>'")
    else:
        settings = chem.SmilesParserParams()
        settings.sanitize = settings.removeHs = False  # they would perceive the stereochemistry too
        settings.parseName = False  # or it would stop at a space
        mol = chem.MolFromSmiles(text, settings) if text.isascii() else None
    if mol is None:
        raise ValueError("it cannot be parsed")
    has_lost_stereo = not is_block and "@" in text and has_marked_allene(mol)
    try:
        chem.SanitizeMol(mol)
    except RuntimeError as error:
        raise ValueError(str(error).partition("\n")[0]) from None
    return Molecule(mol, is_block or not _STEREO_MARKS.isdisjoint(text), has_lost_stereo)


def from_molecules(molecules: Iterable[Molecule], stereo: bool = True) -> HypergraphBatch:
    atoms, bonds, ends, sizes, counts = [], [], array("q"), [], []
    chem, num_lossy, num_grouped = rdkit(), 0, 0
    for mol, may_have_stereo, has_lost_stereo in molecules:
        num_grouped += len(chem.GetMolSubstanceGroups(mol)) > 0
        has_labels, is_lossy = label_stereo(mol) if may_have_stereo else (False, False)
        num_lossy += is_lossy or has_lost_stereo or (has_labels and not stereo)
        has_labels = has_labels and stereo
        mol = _with_usual_hydrogens(mol, has_labels)
        sizes.append(mol.GetNumAtoms())
        counts.append(mol.GetNumBonds())
        for atom in map(mol.GetAtomWithIdx, range(sizes[-1])):
            atoms.append(_element(atom) + (_hand(atom) if has_labels else ""))
        for bond in map(mol.GetBondWithIdx, range(counts[-1])):
            bonds.append((bond.GetBondType(), _hand(bond) if has_labels else ""))
            ends.extend((bond.GetBeginAtomIdx(), bond.GetEndAtomIdx()))
    codes, kinds = encode(bonds)
    fields: dict[str, Any] = {
        "vertex_labels": encode(atoms),
        "edge_labels": Coded(codes, [str(kind).lower() + hand for kind, hand in kinds]),
    }
    is_dative = np.array([kind == chem.BondType.DATIVE for kind, _ in kinds], bool)[codes]
    if is_dative.any():
        fields["roles"] = Coded(np.outer(is_dative, [1, 2]).ravel(), [None, "tail", "head"])
    batch = building.from_pairs(np.array(ends, np.int64).reshape(-1, 2), sizes, counts, **fields)
    lost = left_out.counted(left_out.SOME_STEREO if stereo else left_out.ALL_STEREO, num_lossy)
    lost += left_out.counted("molecules' S-groups, such as a polymer's brackets", num_grouped)
    return leaving_out(batch, (*lost, left_out.LeftOut(left_out.COORDINATES)))


def _with_usual_hydrogens(mol: Any, has_labels: bool) -> Any:
    """A hydrogen is an atom only as an isotope, among hydrogens, or on a labelled imine."""
    chem = rdkit()
    if mol.HasSubstructMatch(pattern("[#1]")):
        mol = chem.Mol(mol)
        # RDKit keeps one that has a direction. On an imine it is all that tells E from Z.
        for bond in mol.GetBonds():
            bond.SetBondDir(chem.BondDir.NONE)
            ends = bond.GetBeginAtom(), bond.GetEndAtom()
            is_imine = any(end.GetTotalDegree() == 2 for end in ends)
            if not (has_labels and is_imine and bond.HasProp(CIP_CODE)):
                bond.SetStereo(chem.BondStereo.STEREONONE)
        for item in (*mol.GetAtoms(), *mol.GetBonds()):
            if item.HasProp(CIP_CODE):  # RDKit forgets what it has computed, once atoms go
                item.SetProp(_OUR_CODE, item.GetProp(CIP_CODE))
        mol = chem.RemoveHs(mol, sanitize=False)
        mol.UpdatePropertyCache(strict=False)
        pairs = [a.GetIdx() for a in mol.GetAtoms() if a.GetAtomicNum() == 1 and a.GetTotalNumHs()]
        mol = chem.AddHs(mol, onlyOnAtoms=pairs) if pairs else mol
    if matches := mol.GetSubstructMatches(pattern(_MAY_BE_RADICALS), maxMatches=mol.GetNumAtoms()):
        for atom in (mol.GetAtomWithIdx(i) for (i,) in matches):
            atom.SetNumExplicitHs(atom.GetTotalNumHs())
            atom.SetNoImplicit(True)
            atom.SetNumRadicalElectrons(0)
        mol.UpdatePropertyCache(strict=False)
        chem.AssignRadicals(mol)
    return mol


def _element(atom: Any) -> str:
    label = atom.GetSymbol()
    if label not in ("C", "O") and atom.GetIsAromatic():  # which of a ring's nitrogens has the H
        label += "H" * atom.GetTotalNumHs()
    elif (radicals := atom.GetNumRadicalElectrons()) or label not in _USUAL:
        label += "." * radicals + "H" * _unusual_hydrogens(atom)
    charge = atom.GetFormalCharge()
    return f"{atom.GetIsotope() or ''}{label}{'+' * charge}{'-' * -charge}"


def _unusual_hydrogens(atom: Any) -> int:
    """Those of an atom that has more bonds than its element's least valence, as in [PH5]."""
    if not (hydrogens := atom.GetTotalNumHs()):
        return 0
    usual = rdkit().GetPeriodicTable().GetDefaultValence(atom.GetAtomicNum())
    return hydrogens if atom.GetTotalValence() > usual else 0


def _hand(item: Any) -> str:
    if item.HasProp(_OUR_CODE):
        return f"({item.GetProp(_OUR_CODE)})"
    return f"({item.GetProp(CIP_CODE)})" if item.HasProp(CIP_CODE) else ""


def from_rdkit(molecule: Any) -> HypergraphBatch:
    """A `Mol` of the caller's, which stays as it is. Hydrogens are folded into their atoms."""
    mol = rdkit().Mol(molecule)
    has_lost_stereo = has_marked_allene(mol)
    rdkit().SanitizeMol(mol)
    clear_labels(mol)
    batch = from_molecules([Molecule(mol, has_lost_stereo=has_lost_stereo)])
    return leaving_out(batch, left_out.named("properties", molecule.GetPropNames()))
