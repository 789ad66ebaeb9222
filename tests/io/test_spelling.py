"""A molecule's hypergraph follows from the molecule alone. InChI is the judge."""

import warnings

import pytest

from hwl_torch import HypergraphBatch, canonical_hash, read
from tests.io.samples import write

Chem = pytest.importorskip("rdkit.Chem")
MOLECULES = r"""
COP(=O)OC CP(C)=O [BH4-].[Na+] C[SH+]C [HH] [CH3] C[CH2] [NH4+] [PH5] P [SiH4] C[Mg]Br [Li]C
[Cu+2].[O-]S(=O)(=O)[O-] C[N+](=O)[O-] [2H]C [13CH4] C c1cc[nH]c1 c1ccncc1 O=c1cccc[nH]1 CC=CC
C/C=C/C C/C=C\C C=CCC N[C@@H](C)C(=O)O N[C@H](C)C(=O)O NC(C)C(=O)O C[S@](=O)CC C[S@@](=O)CC
C[C@H]1CC[C@@H](O)CC1 C[C@H]1CC[C@H](O)CC1 C[C@H]1CC/C(=N/O)CC1 C[C@H]1CC/C(=N\O)CC1
""".split()  # noqa: SIM905


@pytest.fixture(params=[True, False], ids=["legacy", "new"])
def perception(request):
    before = Chem.GetUseLegacyStereoPerception()
    Chem.SetUseLegacyStereoPerception(request.param)
    yield
    Chem.SetUseLegacyStereoPerception(before)


def parsed(smiles):
    """With all its stereochemistry, which the legacy perception would drop."""
    before = Chem.GetUseLegacyStereoPerception()
    Chem.SetUseLegacyStereoPerception(False)
    mol = Chem.MolFromSmiles(smiles)
    Chem.SetUseLegacyStereoPerception(before)
    return mol


def keys_of(folder, spellings):
    return canonical_hash(read(write(folder, "a.smi", "\n".join(spellings))))


def test_keys_agree_with_inchi(tmp_path, perception):
    spellings = [*MOLECULES, "CO[PH](=O)OC", "CC/C=C/[H]", "[H][H]", "C[PH](C)=O"]
    inchis = [Chem.MolToInchi(parsed(smiles), "/FixedH /RecMet") for smiles in spellings]
    keys = keys_of(tmp_path, spellings)
    assert len(set(keys)) == len(set(zip(keys, inchis, strict=True))) == len(set(inchis))
    assert len(set(keys)) == len(MOLECULES)


@pytest.mark.parametrize("smiles", MOLECULES[:-2])
def test_no_spelling_or_format_changes_a_key(tmp_path, perception, smiles):
    mol = parsed(smiles)
    spellings = [
        smiles,
        *Chem.MolToRandomSmilesVect(mol, 5, randomSeed=1),
        Chem.MolToSmiles(mol, allHsExplicit=True, allBondsExplicit=True),
        Chem.MolToSmiles(Chem.AddHs(mol)),
    ]
    keys = keys_of(tmp_path, spellings) + canonical_hash(HypergraphBatch.from_list([mol]))
    for each in (mol, Chem.AddHs(mol)):
        for is_v3000 in (False, True):
            block = Chem.MolToMolBlock(each, forceV3000=is_v3000)
            keys += canonical_hash(read(write(tmp_path, "a.sdf", block + "$$$$\n")))
    assert len(set(keys)) == 1


@pytest.mark.parametrize(
    "pair",
    [
        ("CC=[C@]=CC", "CC=[C@@]=CC"),
        ("C[C@H]1C[C@]2(C1)C[C@H](O)C2", "C[C@H]1C[C@@]2(C1)C[C@H](O)C2"),
        ("Cl[Pt@SP1](Cl)(N)N", "Cl[Pt@SP2](Cl)(N)N"),
    ],
)
def test_stereoisomers_differ_or_are_counted(tmp_path, perception, pair):
    with warnings.catch_warnings(action="ignore"):
        dataset = read(write(tmp_path, "a.smi", "\n".join(pair)))
    is_counted = "some of the stereochemistry of 2 molecules" in dataset.left_out
    assert len(set(canonical_hash(dataset))) == 2 or is_counted
