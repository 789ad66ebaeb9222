"""The atoms and bonds of molecules, with their labels. Worker processes run this without torch.

A bond's label is its type. An atom's is its element, with any isotope and charge, and with its
hydrogens wherever the bonds do not settle their number: "C", "13C", "N+", "NH". Either may end in
its CIP label, as "C(R)" and "double(E)" do. No label depends on how the molecule was written.
"""

import re
from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from hwl_torch.data.smiles import is_reaction
from hwl_torch.io.stereo import (
    CIP_CODE,
    any_atom_of,
    atoms_matching,
    has_chiral_allene,
    label_stereo,
    pattern,
    rdkit,
)
from hwl_torch.support.collector import collector_paused
from hwl_torch.support.extras import require

_STEREO_SYMBOLS = re.compile(r"[@/\\|]")  # a SMILES without any has no stereochemistry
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
    if not text:
        raise ValueError("it is empty")
    if is_block:
        mol = chem.MolFromMolBlock(text, sanitize=False, removeHs=False)
    elif is_reaction(text):
        raise ValueError("it is a reaction, and only molecules are read: split it at its '>'")
    else:
        mol = chem.MolFromSmiles(text, _parser_settings()) if text.isascii() else None
    if mol is None:
        raise ValueError("it cannot be parsed")
    has_lost_stereo = (
        not is_block and "@" in text and text.count("=") > 1 and has_chiral_allene(mol)
    )
    may_have_stereo = is_block or _STEREO_SYMBOLS.search(text) is not None
    try:
        chem.SanitizeMol(mol)
    except RuntimeError as error:
        raise ValueError(str(error).partition("\n")[0]) from None
    return Molecule(mol, may_have_stereo, has_lost_stereo)


@cache
def _parser_settings() -> Any:
    settings = rdkit().SmilesParserParams()
    settings.sanitize = settings.removeHs = False  # they would perceive the stereochemistry too
    settings.parseName = False  # or it would stop at a space
    return settings


@dataclass
class Molecules:
    """Some molecules, end to end."""

    atoms: list[str] = field(default_factory=list)  # their labels
    bonds: list[str] = field(default_factory=list)
    begins: array = field(default_factory=lambda: array("q"))  # a bond's atoms, within its molecule
    ends: array = field(default_factory=lambda: array("q"))
    num_atoms: list[int] = field(default_factory=list)
    num_bonds: list[int] = field(default_factory=list)
    num_lossy: int = 0  # molecules whose labels miss some of their stereochemistry
    num_grouped: int = 0  # those with S-groups

    def add(self, molecule: Molecule, stereo: bool) -> None:
        """Each call into RDKit takes a microsecond, so only the unusual atoms get several."""
        chem, (mol, may_have_stereo, has_lost_stereo) = rdkit(), molecule
        self.num_grouped += len(chem.GetMolSubstanceGroups(mol)) > 0
        has_labels, is_lossy = label_stereo(mol) if may_have_stereo else (False, False)
        self.num_lossy += is_lossy or has_lost_stereo or (has_labels and not stereo)
        has_labels = has_labels and stereo
        mol = _with_usual_hydrogens(mol, has_labels)

        labels = ["C"] * mol.GetNumAtoms()
        for i in atoms_matching(mol, pattern("[!#6]")):
            labels[i] = mol.GetAtomWithIdx(i).GetSymbol()
        for i in atoms_matching(mol, _unusual_atom(has_labels)):
            atom = mol.GetAtomWithIdx(i)
            labels[i] = _element(atom) + (_cip_label(atom) if has_labels else "")
        self.atoms += labels
        self.num_atoms.append(len(labels))

        bonds = list(map(mol.GetBondWithIdx, range(mol.GetNumBonds())))
        labels = list(map(_bond_names().__getitem__, map(chem.Bond.GetBondType, bonds)))
        if has_labels and mol.HasSubstructMatch(_labelled_bond()):
            labels = [label + _cip_label(bond) for label, bond in zip(labels, bonds, strict=True)]
        self.bonds += labels
        self.begins.extend(map(chem.Bond.GetBeginAtomIdx, bonds))
        self.ends.extend(map(chem.Bond.GetEndAtomIdx, bonds))
        self.num_bonds.append(len(bonds))


def read_texts(
    texts: Iterable[str], are_blocks: bool, stereo: bool
) -> tuple[Molecules, dict[int, str]]:
    """Those that RDKit accepts, and its reason against each other one, by position."""
    molecules, reasons = Molecules(), {}
    with require("rdkit.rdBase", "molecules", "Reading molecules").BlockLogs(), collector_paused():
        for i, text in enumerate(texts):
            try:
                molecule = parse(text, are_blocks)
            except ValueError as error:
                reasons[i] = str(error)
            else:
                molecules.add(molecule, stereo)
    return molecules, reasons


@cache
def _bond_names() -> dict[Any, str]:
    return {kind: name.lower() for name, kind in rdkit().BondType.names.items()}


@cache
def _unusual_atom(has_labels: bool) -> Any:
    """A pattern for all the atoms whose label may be more than their symbol."""
    queries = rdkit("Chem.rdqueries")
    kinds = [
        rdkit().AtomFromSmarts("[!+0,!#6&!#8&!N&!H0]"),
        queries.IsotopeEqualsQueryAtom(0, negate=True),
        queries.NumRadicalElectronsEqualsQueryAtom(0, negate=True),
    ]
    if has_labels:
        kinds += map(queries.HasPropQueryAtom, (CIP_CODE, _OUR_CODE))
    return any_atom_of(kinds)


@cache
def _labelled_bond() -> Any:
    queries = rdkit("Chem.rdqueries")
    bond = queries.HasPropQueryBond(CIP_CODE)
    bond.ExpandQuery(queries.HasPropQueryBond(_OUR_CODE), rdkit().CompositeQueryType.COMPOSITE_OR)
    result = rdkit().RWMol(pattern("*~*"))
    result.ReplaceBond(0, bond)
    return result


def _with_usual_hydrogens(mol: Any, has_labels: bool) -> Any:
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
            if item.HasProp(CIP_CODE):  # RDKit forgets what it has computed, once atoms go
                item.SetProp(_OUR_CODE, item.GetProp(CIP_CODE))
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


def _cip_label(item: Any) -> str:
    if item.HasProp(_OUR_CODE):
        return f"({item.GetProp(_OUR_CODE)})"
    return f"({item.GetProp(CIP_CODE)})" if item.HasProp(CIP_CODE) else ""
