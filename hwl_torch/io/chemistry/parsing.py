"""From the text of a molecule to RDKit's sanitized `Mol`."""

import re
from functools import cache
from typing import Any, NamedTuple

from hwl_torch.data.smiles import is_reaction
from hwl_torch.io.chemistry.stereo import has_chiral_allene, has_directions, has_mark_besides, rdkit

_UNCOMMON_ELEMENT = re.compile(r"\[(?!(?:Cl|Br|[CNOPScnos])[^a-z])")
# The steps of sanitizing that only these need.
_FOR_STEREO = ("SETCONJUGATION", "SETHYBRIDIZATION", "CLEANUPATROPISOMERS", "CLEANUPCHIRALITY")
_FOR_METALS = ("CLEANUP_ORGANOMETALLICS",)


class Molecule(NamedTuple):
    """RDKit's `Mol`, sanitized with its stereochemistry as it was given. It is ours to change."""

    mol: Any
    may_have_stereo: bool = True
    has_lost_stereo: bool = False  # sanitizing dropped some
    smiles: str | None = None  # if that alone gave it its atoms and bonds
    has_labels: bool = False  # CIP labels that are wanted
    may_be_exotic: bool = True  # with a lone atom, or an element or bond that drugs seldom have


def parse(text: str, is_block: bool) -> Molecule:
    """That of a SMILES or of a mol block. Raises `ValueError` with RDKit's reason."""
    if not text:
        raise ValueError("it is empty")
    if is_block:
        mol = rdkit().MolFromMolBlock(text, sanitize=False, removeHs=False)
    elif is_reaction(text):
        raise ValueError("it is a reaction, and only molecules are read: split it at its '>'")
    else:
        mol = rdkit().MolFromSmiles(text, _parser_settings()) if text.isascii() else None
    if mol is None:
        raise ValueError("it cannot be parsed")
    has_lost_stereo = not is_block and _has_chiral_allene(text, mol)
    if is_block or "|" in text:  # an extension can change any atom or bond
        molecule, may_have_metal = Molecule(mol, True, has_lost_stereo), True
    else:
        may_have_stereo = "@" in text or has_directions(text)
        may_have_metal = _may_have_metal(text)
        may_be_exotic = may_have_metal or _has_odd_part(text) or mol.GetNumAtoms() < 2
        molecule = Molecule(mol, may_have_stereo, has_lost_stereo, text, False, may_be_exotic)
    try:
        rdkit().SanitizeMol(mol, _sanitizing_steps(molecule.may_have_stereo, may_have_metal))
    except RuntimeError as error:
        raise ValueError(str(error).partition("\n")[0]) from None
    return molecule


def _may_have_metal(smiles: str) -> bool:
    if smiles.count("[") == smiles.count("[C@") + smiles.count("[nH"):  # as in most drugs
        return "*" in smiles
    return "*" in smiles or _UNCOMMON_ELEMENT.search(smiles) is not None


def _has_odd_part(smiles: str) -> bool:
    """Boron, several pieces, or a bond with no order."""
    has_boron = "b" in smiles or smiles.count("B") > smiles.count("Br")
    return has_boron or "." in smiles or "<" in smiles or ">" in smiles or "~" in smiles


def _has_chiral_allene(smiles: str, mol: Any) -> bool:
    """Its middle has two double bonds, and no hydrogen."""
    return has_mark_besides(smiles, "@H]") and smiles.count("=") > 1 and has_chiral_allene(mol)


@cache
def _parser_settings() -> Any:
    settings = rdkit().SmilesParserParams()
    settings.sanitize = settings.removeHs = False  # they would perceive the stereochemistry too
    settings.parseName = False  # or it would stop at a space
    return settings


@cache
def _sanitizing_steps(may_have_stereo: bool, may_have_metal: bool) -> int:
    flags = rdkit().SanitizeFlags
    needless: list[str] = []
    if not may_have_stereo:
        needless += _FOR_STEREO
    if not may_have_metal:
        needless += _FOR_METALS
    steps = int(flags.SANITIZE_ALL)
    for name in needless:
        steps &= ~int(getattr(flags, f"SANITIZE_{name}", 0))  # an older RDKit lacks some
    return steps
