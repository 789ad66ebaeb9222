"""The labels of a molecule's atoms.

A label is the element, with any isotope and charge, and with the hydrogens wherever the bonds do
not settle their number: "C", "13C", "N+", "NH". It may end in a CIP label, as "C(R)" does. No label
depends on how the molecule was written.
"""

import re
from functools import cache
from typing import Any

from hwl_torch.io.chemistry.parsing import Molecule
from hwl_torch.io.chemistry.stereo import (
    CIP_CODE,
    CIP_PROPERTIES,
    KEPT_CODE,
    any_atom_of,
    atoms_matching,
    cip_label,
    pattern,
    rdkit,
)

_USUAL = ("C", "N", "O")
# Whether these are radicals, and how many electrons that makes, RDKit takes from the spelling.
_MAY_BE_RADICALS = "[!#6&!#7&!#8&!#9&!#15&!#16&!#17&!#35&!#53&!#0,D0]"
_IN_BRACKETS = re.compile(r"\[[^\]]*\]")
# A letter for each atom that a SMILES may have outside brackets.
_SYMBOLS = {letter: letter.upper() for letter in "BCNOPSFIbcnops"} | {"L": "Cl", "R": "Br", "*": ""}
_NOT_ATOMS = bytes(code for code in range(128) if chr(code) not in _SYMBOLS)


def atom_labels(molecule: Molecule) -> list[str]:
    """Each call into RDKit takes a microsecond, so only the unusual atoms get several."""
    mol = molecule.mol
    labels = _symbols(mol, molecule.smiles or "")
    for i in atoms_matching(mol, _unusual_atom()):
        labels[i] = _element(mol.GetAtomWithIdx(i))
    if molecule.has_labels:
        for i in atoms_matching(mol, _labelled_atom()):
            labels[i] += cip_label(mol.GetAtomWithIdx(i))
    return labels


def _symbols(mol: Any, smiles: str) -> list[str]:
    """RDKit numbers the atoms of a SMILES as they are written. It is asked about the bracketed."""
    short = smiles
    if "[" in short:
        short = short.replace("@", "").replace("[CH]", "C").replace("[C]", "C").replace("[nH]", "n")
        short = _IN_BRACKETS.sub("*", short)
    short = short.replace("Cl", "L").replace("Br", "R")
    letters = short.encode().translate(None, _NOT_ATOMS).decode()
    if len(letters) == mol.GetNumAtoms():
        symbols = list(map(_SYMBOLS.__getitem__, letters))
        unknown = [i for i, letter in enumerate(letters) if letter == "*"] if "*" in short else []
    else:
        symbols, unknown = ["C"] * mol.GetNumAtoms(), atoms_matching(mol, pattern("[!#6]"))
    for i in unknown:
        symbols[i] = mol.GetAtomWithIdx(i).GetSymbol()
    return symbols


@cache
def _unusual_atom() -> Any:
    """A pattern for all the atoms for which `_element` may give more than their symbol."""
    queries = rdkit("Chem.rdqueries")
    kinds = [
        rdkit().AtomFromSmarts("[!+0,!#6&!#8&!N&!H0]"),
        queries.IsotopeEqualsQueryAtom(0, negate=True),
        queries.NumRadicalElectronsEqualsQueryAtom(0, negate=True),
    ]
    return any_atom_of(kinds)


@cache
def _labelled_atom() -> Any:
    return any_atom_of(list(map(rdkit("Chem.rdqueries").HasPropQueryAtom, CIP_PROPERTIES)))


def with_usual_hydrogens(mol: Any, has_labels: bool) -> Any:
    """A hydrogen is an atom only as an isotope, among hydrogens, or on a labelled imine."""
    chem = rdkit()
    if not mol.HasSubstructMatch(pattern(_MAY_BE_RADICALS)):  # which hydrogens are among
        return mol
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
            if item.HasProp(CIP_CODE):
                item.SetProp(KEPT_CODE, item.GetProp(CIP_CODE))
        mol = chem.RemoveHs(mol, sanitize=False)
        mol.UpdatePropertyCache(strict=False)
        pairs = [a.GetIdx() for a in mol.GetAtoms() if a.GetAtomicNum() == 1 and a.GetTotalNumHs()]
        mol = chem.AddHs(mol, onlyOnAtoms=pairs) if pairs else mol
    if matches := atoms_matching(mol, pattern(_MAY_BE_RADICALS)):
        for atom in map(mol.GetAtomWithIdx, matches):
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
