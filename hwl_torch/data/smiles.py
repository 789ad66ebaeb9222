"""Telling SMILES by their look, without RDKit, so that a message can say how to read them."""

import re
import shlex
from collections.abc import Iterable
from itertools import islice
from typing import Any

_ATOM = r"(?:Cl|Br|[BCNOPSFI*]|[bcnops]|\[\d*+[A-Za-z*][^\[\]\s,]*+\])"
_MOLECULE = rf"{_ATOM}(?:{_ATOM}|->|<-|[-=#$:/\\.()%\d])*+"
_SMILES = re.compile(rf"{_MOLECULE}(?: \|[^|]*+\|)?")
_REACTION = re.compile(rf"(?:{_MOLECULE})?>(?:{_MOLECULE})?>(?:{_MOLECULE})?(?: \|[^|]*+\|)?")
# Ids such as "C1" or "NO" are SMILES too, but few have two carbons or a bond of one.
_CARBONS = re.compile(r"C\d?[C(=#@H\[]|c\d?c|[\])=#]C|C[NO][CNO]")
_SAMPLE, _MOST, _LONGEST_NAME = 200, 0.8, 80

REACTIONS = (
    "reactions, and only molecules are read: split each at its '>' into a column of reactants and "
    "one of products, and read one of those"
)
AS_A_FRAME = "pass hwl_torch.io.from_dataframe(pandas.DataFrame({'smiles': values}))"


def is_smiles(text: str) -> bool:
    return _SMILES.fullmatch(text.strip()) is not None


def is_reaction(text: str) -> bool:
    return len(text) > 2 and ">" in text and _REACTION.fullmatch(text) is not None


def chemistry_in(values: Iterable[Any]) -> str | None:
    """Gives "molecules" or "reactions", if the first values plainly are SMILES of those."""
    sample = [value for value in islice(values, _SAMPLE) if value == value and value]
    texts = [value.strip() for value in sample if isinstance(value, str)]
    reactions, molecules = list(filter(is_reaction, texts)), list(filter(_SMILES.fullmatch, texts))
    found = reactions + molecules
    if len(found) < _MOST * len(sample) or not any(map(_CARBONS.search, found)):
        return None
    return "reactions" if len(reactions) > len(molecules) else "molecules"


def advice_for_values(values: Any) -> str | None:
    """For a list or a series that stands where hypergraphs belong."""
    texts = (value if isinstance(value, str) else None for value in values)
    if (kind := chemistry_in(texts)) is None:
        return None
    return (
        f"the values are {REACTIONS}"
        if kind == "reactions"
        else f"the values are SMILES: {AS_A_FRAME}"
    )


def advice_for_column(name: Any, values: Iterable[Any]) -> str | None:
    if len(str(name)) > _LONGEST_NAME or (kind := chemistry_in(values)) is None:
        return None
    if kind == "reactions":
        return f"the column {name!r} holds {REACTIONS}"
    flag = shlex.quote(f"smiles={name}")
    way = f"columns={{'smiles': {name!r}}} (--column {flag})"
    return f"the column {name!r} holds SMILES: read it with {way}"
