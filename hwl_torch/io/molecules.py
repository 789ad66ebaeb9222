"""Molecules as hypergraphs: atoms are vertices, and bonds are hyperedges. See `chemistry/`."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from hwl_torch.data import left_out
from hwl_torch.data.batch import HypergraphBatch, leaving_out
from hwl_torch.io import building
from hwl_torch.io.chemistry.collecting import Molecules, read_texts
from hwl_torch.io.chemistry.parsing import Molecule
from hwl_torch.io.chemistry.stereo import clear_labels, has_chiral_allene, rdkit
from hwl_torch.io.coding import encode
from hwl_torch.io.pieces import current
from hwl_torch.support.forks import num_processes
from hwl_torch.support.progress import track
from hwl_torch.support.workers import map_in_workers

FLAT = "element"  # as the vertex label, it leaves the stereochemistry out
AT_ONCE, FOR_A_PROCESS = 250, 2500  # molecules; fewer would not repay starting one


def read_in_chunks(
    texts: Sequence[str], are_blocks: bool, stereo: bool
) -> Generator[tuple[Molecules, dict[int, str]], None, None]:
    """`read_texts` for each AT_ONCE of them. RDKit holds the GIL, so many need processes."""
    read = partial(read_texts, are_blocks=are_blocks, stereo=stereo)
    parts = [texts[start : start + AT_ONCE] for start in range(0, len(texts), AT_ONCE)]
    workers, pieces = num_processes(), current()
    if pieces is None:
        workers = min(workers, len(texts) // FOR_A_PROCESS)
    if workers < 2:
        yield from map(read, track(parts, "Reading"))
        return
    rdkit()  # if it is missing, that is said here
    if pieces is not None:  # its workers stay for the next piece
        yield from pieces.workers.map(read, parts, workers)
        return
    with closing(map_in_workers(read, parts, workers)) as results:
        yield from track(results, "Reading", len(parts))


def from_molecules(parts: Sequence[Molecules], stereo: bool = True) -> HypergraphBatch:
    def joined(name: str) -> Iterator[Any]:
        return chain.from_iterable(getattr(part, name) for part in parts)

    bonds = encode(joined("bonds"))
    fields: dict[str, Any] = {"vertex_labels": encode(joined("atoms")), "edge_labels": bonds}
    is_dative = np.array([label == "dative" for label in bonds.values], bool)[bonds.codes]
    if is_dative.any():
        fields["roles"] = building.arrows(is_dative)
    pairs = np.concatenate([np.empty((0, 2), np.int64), *joined("pairs")])
    sizes = list(joined("num_atoms")), list(joined("num_bonds"))
    batch = building.from_pairs(pairs, *sizes, **fields)

    num_lossy = sum(part.num_lossy for part in parts)
    num_grouped = sum(part.num_grouped for part in parts)
    lost = left_out.counted(left_out.SOME_STEREO if stereo else left_out.ALL_STEREO, num_lossy)
    lost += left_out.counted("molecules' S-groups, such as a polymer's brackets", num_grouped)
    return leaving_out(batch, (*lost, left_out.LeftOut(left_out.COORDINATES)))


def from_rdkit(molecule: Any) -> HypergraphBatch:
    """A `Mol` of the caller's, which stays as it is. Hydrogens are folded into their atoms."""
    mol, alone = rdkit().Mol(molecule), Molecules()
    has_lost_stereo = has_chiral_allene(mol)
    rdkit().SanitizeMol(mol)
    clear_labels(mol)
    alone.extend([Molecule(mol, has_lost_stereo=has_lost_stereo)], stereo=True)
    batch = from_molecules([alone])
    return leaving_out(batch, left_out.named("properties", molecule.GetPropNames()))
