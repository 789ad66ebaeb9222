"""The atoms and bonds of many molecules, end to end."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from hwl_torch.io.chemistry.atoms import atom_labels, with_usual_hydrogens
from hwl_torch.io.chemistry.bonds import bonds_of
from hwl_torch.io.chemistry.parsing import Molecule, parse
from hwl_torch.io.chemistry.stereo import label_stereo, rdkit
from hwl_torch.support.collector import collector_paused
from hwl_torch.support.extras import require

# So many molecules take each step together, which keeps both them and its code in the cache.
_IN_STEP = 50


@dataclass
class Molecules:
    atoms: list[str] = field(default_factory=list)  # their labels
    bonds: list[str] = field(default_factory=list)
    pairs: list[np.ndarray] = field(default_factory=list)  # `Bonds.atoms`, in parts
    num_atoms: list[int] = field(default_factory=list)
    num_bonds: list[int] = field(default_factory=list)
    num_lossy: int = 0  # molecules whose labels miss some of their stereochemistry
    num_grouped: int = 0  # those with S-groups

    def extend(self, molecules: Sequence[Molecule], stereo: bool) -> None:
        if not molecules:
            return
        molecules = [self._prepared(molecule, stereo) for molecule in molecules]
        for labels in map(atom_labels, molecules):
            self.atoms += labels
            self.num_atoms.append(len(labels))
        sizes = [molecule.mol.GetNumBonds() for molecule in molecules]
        bonds = bonds_of(molecules, sizes)
        self.bonds += bonds.labels
        self.pairs.append(bonds.atoms)
        self.num_bonds += sizes

    def _prepared(self, molecule: Molecule, stereo: bool) -> Molecule:
        """With its CIP labels and its usual hydrogens. What is lost of it is counted."""
        mol, may_have_stereo, has_lost_stereo, smiles, _ = molecule
        self.num_grouped += len(rdkit().GetMolSubstanceGroups(mol)) > 0
        has_labels, is_lossy = label_stereo(mol) if may_have_stereo else (False, False)
        self.num_lossy += is_lossy or has_lost_stereo or (has_labels and not stereo)
        has_labels = has_labels and stereo
        usual = with_usual_hydrogens(mol, has_labels)
        return Molecule(usual, smiles=smiles if usual is mol else None, has_labels=has_labels)


def read_texts(
    texts: Sequence[str], are_blocks: bool, stereo: bool
) -> tuple[Molecules, dict[int, str]]:
    """Those that RDKit accepts, and its reason against each other one, by position."""
    molecules, reasons = Molecules(), {}
    with require("rdkit.rdBase", "molecules", "Reading molecules").BlockLogs(), collector_paused():
        for start in range(0, len(texts), _IN_STEP):
            parsed = []
            for i, text in enumerate(texts[start : start + _IN_STEP], start):
                try:
                    parsed.append(parse(text, are_blocks))
                except ValueError as error:
                    reasons[i] = str(error)
            molecules.extend(parsed, stereo)
    return molecules, reasons
