import csv
import json
import sys

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hwl_torch import Hypergraph, HypergraphBatch, cli, isomorphism_classes, read
from hwl_torch.io import from_dataframe, molecules
from hwl_torch.io.chemistry import collecting
from hwl_torch.isomorphism import find_copies
from tests.io.samples import MORE_FORMATS, write

Chem = pytest.importorskip("rdkit.Chem")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ETHANOL = Hypergraph([[0, 1], [1, 2]], 3, vertex_labels=[*"CCO"], edge_labels=["single"] * 2)


def classes(tmp_path, smiles, **options):
    dataset = read(write(tmp_path, "a.smi", "\n".join(smiles)), **options)
    return isomorphism_classes(dataset.hypergraphs).tolist()


def test_every_route(tmp_path):
    pd, molecule = pytest.importorskip("pandas"), Chem.AddHs(Chem.MolFromSmiles("CCO"))
    for X in (
        read(write(tmp_path, "a.smi", "SMILES Name\nCCO ethyl alcohol\n")),
        read(write(tmp_path, "b.smi", "id\tsmiles\tnote\n1\tCCO\tx\n")),
        read(write(tmp_path, "a.csv", "Mol,other\nCCO,1\n"), columns={"smiles": "mol"}),
        read(write(tmp_path, "a.txt", "smiles\nCCO\n")),
        read(write(tmp_path, "a.sdf", MORE_FORMATS["path.sdf"])),
        from_dataframe(pd.DataFrame({"canonical_smiles": ["CCO"]})),
        [molecule],
    ):
        assert list(HypergraphBatch.from_list(X)) == [ETHANOL]
    assert molecule.GetNumAtoms() == 9 and read(tmp_path / "a.smi").names == ("ethyl alcohol",)
    dataset = read(tmp_path / "a.sdf", columns={"target": "pKa"})
    assert (dataset.names, dataset.targets.tolist()) == (("ethanol",), [15.9])


def test_what_tells_molecules_apart(tmp_path):
    assert classes(tmp_path, ["c1ccccc1O", "OC1=CC=CC=C1", "[H]Oc1ccccc1"]) == [0, 0, 0]
    distinct = ["CC", "C[13CH3]", "C[CH2]", "C[CH2-]", "C=C", "Cc1cnc[nH]1", "Cc1c[nH]cn1"]
    distinct += ["P", "[PH5]", "[NaH]", "[Na]", "N->[Cu]", "N[Cu]"]
    assert classes(tmp_path, distinct) == list(range(len(distinct)))


def test_stereochemistry(tmp_path):
    isomers = ["C[C@H](N)O", "C[C@@H](N)O", "C/C=C/C", "C/C=C\\C"]
    isomers += ["C[C@H]1CC[C@H](C)CC1", "C[C@H]1CC[C@@H](C)CC1", "N[C@@H](C)O"]
    assert classes(tmp_path, isomers, vertex_label="element") == [0, 0, 1, 1, 2, 2, 0]
    assert classes(tmp_path, isomers) == [0, 1, 2, 3, 4, 5, 0]
    dataset = read(write(tmp_path, "a.smi", "C[C@H](N)O |&1:1| racemate\nCl[Pt@SP1](Cl)(N)N\nC\n"))
    assert "stereochemistry of 2 molecules" in find_copies({"a": dataset}).left_out[0]


ODD_SMILES = [
    *("C", "[Na+].[Cl-]", "C1.C1", "C12.C1.C2", "C2CC1CCC2C1", "C%12CC%12.O.C1=CC1", "C(C)1CC1"),
    *("c1ccc2[nH]ccc2c1", "C#N", "[Mo]$[Mo]", "C~C", "N->[Cu]<-N", "CN(C)(C)[Fe]", "CN(C)*"),
    *("C[N](C)(C)[Co]", "CN(=O)=O", "[H]OC1CC1", "[2H]C", "C:C", "F/C=C/C1CC1", "C[C@H](N)C1CC1"),
    *("ClC(Br)(I)B(F)Sc1ccsc1", "C[N@]1CC1(C)C", "C[S@](=O)CC", "[CH3]", "N->C", "C<-N", "C.[O]"),
    *("CC=[C@]=CC", "CC=[C@H0]=CC", "C/C=C=C=C/C", "F[S@SP1](Cl)(Br)I", "C[C]C[CH]C", "b1ccccc1"),
    *("CN[Cu] |C:1.1|", "C1" + "C" * 200 + "C1"),
]


@given(st.lists(st.sampled_from(ODD_SMILES), min_size=1, max_size=4), st.integers(0, 99))
@example(ODD_SMILES, 0)
def test_a_smiles_is_read_as_its_fully_sanitized_molecule_is(texts, seed):
    """Those are asked for each bond, which a SMILES is spared."""
    settings = Chem.SmilesParserParams()
    settings.sanitize = settings.removeHs = False
    if seed:
        texts = [
            Chem.MolToRandomSmilesVect(Chem.MolFromSmiles(text, settings), 1, seed)[0]
            for text in texts
        ]
    found, reasons = collecting.read_texts(texts, are_blocks=False, stereo=True)
    assert not reasons
    for text, ours in zip(texts, molecules.from_molecules([found]), strict=True):
        assert [ours] == list(molecules.from_rdkit(Chem.MolFromSmiles(text, settings))), text


@pytest.mark.parametrize("text", ["CC=[C@]=CC", "CC=[C@H0]=CC", "C/C=C=C=C/C", "F[S@SP1](Cl)(Br)I"])
def test_stereochemistry_that_has_no_label_is_counted(text):
    assert collecting.read_texts([text, "C[C@H](N)O"], False, True)[0].num_lossy == 1


def test_bonds_keep_the_order_that_rdkit_gives_them(tmp_path):
    text = "C2CC1CC(=O)C2C1.N#CO"
    (ours,) = read(write(tmp_path, "a.smi", text)).hypergraphs
    bonds = Chem.MolFromSmiles(text).GetBonds()
    assert list(map(set, ours.edges)) == [{b.GetBeginAtomIdx(), b.GetEndAtomIdx()} for b in bonds]
    assert list(ours.edge_labels) == [bond.GetBondType().name.lower() for bond in bonds]


def test_a_rejected_molecule(tmp_path):
    path = write(tmp_path, "a.csv", "smiles,y\nCCO,1.5\nC(C)(C)(C)(C)C,n/a\n,2\nCC O,3\nCCO,4\n")
    with pytest.raises(ValueError, match=r"line 3: RDKit rejects .*valence.*--skip-invalid"):
        read(path)
    with pytest.warns(UserWarning, match="line 3: skipped 3 of 5 molecules"):
        dataset = read(path, columns={"target": "y"}, skip_invalid=True)
    assert (dataset.names, dataset.targets.tolist()) == (("CCO", "CCO #2"), [1.5, 4])
    text = MORE_FORMATS["path.sdf"]
    with pytest.raises(ValueError, match=f"line {text.count(chr(10)) + 1}: RDKit rejects this"):
        read(write(tmp_path, "a.sdf", text + text.replace("  2  3  1", "  2  9  1")))


def test_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "rdkit.rdBase", None)
    with pytest.raises(ImportError, match=r"\[molecules\]"):
        read(write(tmp_path, "a.smi", "CCO\n"))


@pytest.mark.slow
def test_from_the_shell(beside, tmp_path, monkeypatch, capsys):
    def hwl(line):
        assert cli.run([*line.split(), "--json"]) == 0
        hwl.out, hwl.err = capsys.readouterr()
        return json.loads(hwl.out)

    monkeypatch.chdir(tmp_path)
    with beside("molecules/CHEMBL2835_Ki.csv").open() as file:
        rows = list(csv.DictReader(file))
    train, test = ([row for row in rows if row["split"] == split] for split in ("train", "test"))
    write(tmp_path, "a.csv", "Drug,y\n" + "".join(f"{r['smiles']},{r['y']}\n" for r in train))
    write(tmp_path, "b.smi", "".join(f"{r['smiles']} m{i}\n" for i, r in enumerate(test)))
    assert hwl("train a.csv --column smiles=Drug --column target=y -o m.hwl")["task"] == "regress"
    found = hwl("predict m.hwl b.smi")
    errors = [(p - float(r["y"])) ** 2 for p, r in zip(found["predictions"], test, strict=True)]
    assert found["names"][0] == "m0" and sum(errors) / len(errors) < 0.5**2
    for line in ("classes b.smi", "classes a.csv --column smiles=Drug", "iso b.smi:m0 b.smi:m0"):
        assert "stereochemistry" not in hwl(line)["left_out"][0]
        assert "stereochemistry" in hwl(f"{line} --vertex-label element")["left_out"][0]
    hwl("index b.smi -o i.hwl")
    assert hwl("search b.smi i.hwl -k 1")["similarities"] == [[1]] * len(test)
    assert len(hwl("search a.csv i.hwl --column smiles=Drug")["queries"]) == len(train)


def test_worker_processes_read_as_one_does(tmp_path, monkeypatch):
    texts = ["CCO", "C[C@H](N)C(=O)O", "c1cc[nH]c1", "C(", "C/C=C/C", "[13CH3][O-]", "N->[Pt]"] * 3
    path = write(tmp_path, "a.smi", "\n".join(texts))

    def outcome():
        with pytest.raises(ValueError, match=r"line 4: .*'C\('") as error:
            read(path)
        with pytest.warns(UserWarning, match="skipped 3 of 21"):
            dataset = read(path, skip_invalid=True)
        return str(error.value), list(dataset.hypergraphs), dataset.names, dataset.left_out

    expected = outcome()
    for name, value in {"AT_ONCE": 2, "FOR_A_PROCESS": 2, "num_processes": lambda: 2}.items():
        monkeypatch.setattr(molecules, name, value)
    assert outcome() == expected
