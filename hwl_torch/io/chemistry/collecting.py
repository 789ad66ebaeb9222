"""The atoms and bonds of many molecules, end to end."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from hwl_torch.io.chemistry.atoms import atom_labels, with_usual_hydrogens
from hwl_torch.io.chemistry.bonds import Listing, bonds_of, listing_of
from hwl_torch.io.chemistry.parsing import Molecule, parse
from hwl_torch.io.chemistry.stereo import label_stereo, rdkit
from hwl_torch.support.collector import collector_paused
from hwl_torch.support.extras import require

# So many molecules take each step together, which keeps both them and its code in the cache.
_IN_STEP = 8


@dataclass
class Molecules:
    atoms: list[str] = field(default_factory=list)  # their labels
    bonds: list[str] = field(default_factory=list)
    pairs: list[np.ndarray] = field(default_factory=list)  # `Bonds.atoms`, in parts
    num_atoms: list[int] = field(default_factory=list)
    num_bonds: list[int] = field(default_factory=list)
    num_lossy: int = 0  # molecules whose labels miss some of their stereochemistry
    num_grouped: int = 0  # those with S-groups

    def extend(self, molecules: Iterable[Molecule], stereo: bool) -> None:
        stream = iter(molecules)
        listings: list[Listing] = []
        while some := list(islice(stream, _IN_STEP)):
            some = [self._prepared(molecule, stereo) for molecule in some]
            for labels in map(atom_labels, some):
                self.atoms += labels
                self.num_atoms.append(len(labels))
            listings += map(listing_of, some)
            some.clear()  # the next ones get their memory
        bonds = bonds_of(listings)
        self.bonds += bonds.labels
        self.pairs.append(bonds.atoms)
        self.num_bonds += [listing.size for listing in listings]

    def _prepared(self, molecule: Molecule, stereo: bool) -> Molecule:
        """With its CIP labels and its usual hydrogens. What is lost of it is counted."""
        mol, may_have_stereo, has_lost_stereo, smiles, _, may_be_exotic = molecule
        if smiles is None:
            self.num_grouped += len(rdkit().GetMolSubstanceGroups(mol)) > 0
        has_labels, is_lossy = label_stereo(mol, smiles) if may_have_stereo else (False, False)
        self.num_lossy += is_lossy or has_lost_stereo or (has_labels and not stereo)
        has_labels = has_labels and stereo
        usual = with_usual_hydrogens(mol, has_labels) if may_be_exotic else mol
        smiles = smiles if usual is mol else None
        return Molecule(usual, smiles=smiles, has_labels=has_labels, may_be_exotic=may_be_exotic)


def read_texts(
    texts: Sequence[str], are_blocks: bool, stereo: bool
) -> tuple[Molecules, dict[int, str]]:
    """Those that RDKit accepts, and its reason against each other one, by position."""
    molecules, reasons = Molecules(), {}

    def parsed() -> Iterator[Molecule]:
        for i, text in enumerate(texts):
            try:
                yield parse(text, are_blocks)
            except ValueError as error:
                reasons[i] = str(error)

    with require("rdkit.rdBase", "molecules", "Reading molecules").BlockLogs(), collector_paused():
        molecules.extend(parsed(), stereo)
    return molecules, reasons
