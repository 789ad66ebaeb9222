"""The stereochemistry of a molecule, as CIP labels.

RDKit has two ways to perceive it, and a global switch between them. Nothing here heeds that switch.
"""

from functools import cache
from typing import Any

from hwl_torch.support.extras import require

CIP_CODE = "_CIPCode"
KEPT_CODE = "hwl_torch_cip"  # a copy, since RDKit forgets what it has computed once atoms go
CIP_PROPERTIES = KEPT_CODE, CIP_CODE
_MAX_CIP_STEPS = 1_250_000  # about a second; some cages would take hours
_TETRAHEDRAL = ("CHI_UNSPECIFIED", "CHI_TETRAHEDRAL")
_ALLENE = "[#6]=[#6D2]=[#6]"
_WEDGES = {"_MolFileBondStereo": ("1", "6"), "_MolFileBondCfg": ("1", "3")}


@cache
def rdkit(part: str = "Chem") -> Any:
    return require(f"rdkit.{part}", "molecules", "Reading molecules")


@cache
def pattern(smarts: str) -> Any:
    return rdkit().MolFromSmarts(smarts)


def any_atom_of(queries: list[Any]) -> Any:
    """A pattern of one atom, which passes at least one of RDKit's query atoms."""
    result, (first, *others) = rdkit().RWMol(), queries
    for query in others:
        first.ExpandQuery(query, rdkit().CompositeQueryType.COMPOSITE_OR)
    result.AddAtom(first)
    return result


@cache
def _every_match() -> Any:
    settings = rdkit().SubstructMatchParameters()
    settings.maxMatches, settings.uniquify = 2**31 - 1, False
    return settings


def matches(molecule: Any, query: Any) -> tuple[tuple[int, ...], ...]:
    """The atoms of each match, in every order that fits."""
    return molecule.GetSubstructMatches(query, _every_match())


def atoms_matching(molecule: Any, atom: Any) -> list[int]:
    return [i for (i,) in matches(molecule, atom)]


def _listed(vector: Any) -> list[Any]:
    """Iterating over one of RDKit's vectors ends in a C++ exception, which is slow."""
    return [vector[i] for i in range(len(vector))]


@cache
def _chiral_atom() -> Any:
    return any_atom_of([rdkit("Chem.rdqueries").HasChiralTagQueryAtom()])


@cache
def _atom_stereo_types() -> set[Any]:
    return {kind for name, kind in rdkit().StereoType.names.items() if name.startswith("Atom")}


def has_directions(smiles: str | None) -> bool:
    """Whether it may say which way round a double bond is. None stands for any other source."""
    return smiles is None or "/" in smiles or "\\" in smiles


def has_mark_besides(smiles: str, *usual: str) -> bool:
    """Whether an @ or an @@ goes on otherwise than these do."""
    return smiles.count("@") - smiles.count("@@") > sum(map(smiles.count, usual))


def label_stereo(molecule: Any, smiles: str | None) -> tuple[bool, bool]:
    """Give CIP labels to a sanitized molecule: whether it got any, and whether they miss some.

    A plain `smiles` spares the search for what its text rules out.
    """
    chem = rdkit()
    is_lost = has_directions(smiles) and _has_stereo_cumulene(molecule)
    if smiles is None:
        kinds = {group.GetGroupType() for group in _listed(molecule.GetStereoGroups())}
        is_lost |= bool(kinds - {chem.StereoGroupType.STEREO_ABSOLUTE})
    if smiles is None or has_mark_besides(smiles, "@H]", "@]"):  # such as @SP1, for a square
        for atom in map(molecule.GetAtomWithIdx, atoms_matching(molecule, _chiral_atom())):
            if (tag := atom.GetChiralTag()) and not tag.name.startswith(_TETRAHEDRAL):
                is_lost = True  # the shape of a metal center has no such label
                atom.SetChiralTag(chem.ChiralType.CHI_UNSPECIFIED)
    chem.SetBondStereoFromDirections(molecule)
    found = _listed(chem.FindPotentialStereo(molecule, cleanIt=True, flagPossible=False))
    specified = [each for each in found if each.specified == chem.StereoSpecified.Specified]
    items = [
        molecule.GetAtomWithIdx(each.centeredOn)
        if each.type in _atom_stereo_types()
        else molecule.GetBondWithIdx(each.centeredOn)
        for each in specified
    ]
    if not items:
        return False, is_lost
    try:
        rdkit("Chem.rdCIPLabeler").AssignCIPLabels(molecule, maxRecursiveIterations=_MAX_CIP_STEPS)
    except RuntimeError:
        clear_labels(molecule)  # those that it reached depend on the order of the atoms
    labelled = [item.HasProp(CIP_CODE) for item in items]
    return any(labelled), is_lost or not all(labelled)


def cip_label(item: Any) -> str:
    """That of an atom or a bond, as its label ends."""
    for name in CIP_PROPERTIES:
        if item.HasProp(name):
            return f"({item.GetProp(name)})"
    return ""


def clear_labels(molecule: Any) -> None:
    for item in (*molecule.GetAtoms(), *molecule.GetBonds()):
        item.ClearProp(CIP_CODE)


def has_chiral_allene(molecule: Any) -> bool:
    """Ask before sanitizing, which drops the mark."""
    middles = (match[1] for match in molecule.GetSubstructMatches(pattern(_ALLENE)))
    return any(molecule.GetAtomWithIdx(i).GetChiralTag() for i in middles)


def _has_stereo_cumulene(molecule: Any) -> bool:
    """RDKit drops that of allenes, and of longer runs of double bonds, without a word."""
    if not (allenes := molecule.GetSubstructMatches(pattern(_ALLENE))):
        return False
    for match in allenes:
        atoms = list(map(molecule.GetAtomWithIdx, match))
        bonds = (
            bond for atom in atoms for bond in atom.GetBonds() if bond.GetBeginAtomIdx() in match
        )
        if any(map(_is_wedge, bonds)):
            return True
    for match in molecule.GetSubstructMatches(pattern("[#6]=[#6D2]=[#6D2]=[#6]")):
        ends = (molecule.GetAtomWithIdx(i).GetBonds() for i in (match[0], match[-1]))
        if all(any(bond.GetBondDir() for bond in bonds) for bonds in ends):
            return True
    return False


def _is_wedge(bond: Any) -> bool:
    return any(bond.HasProp(key) and bond.GetProp(key) in _WEDGES[key] for key in _WEDGES)
