"""Targets keep their meaning, and their gaps, from one form to another."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch.data.targets import Targets, with_shared_classes
from hwl_torch.models.targets import has_target

NAMES = st.sampled_from("abc")
KINDS = [
    st.tuples(NAMES),
    st.tuples(st.integers(0, 3)),
    st.lists(NAMES, unique=True, min_size=2).map(sorted),
    st.tuples(st.sampled_from([0.5, 2.0])),
    st.tuples(st.just(0.5), st.sampled_from([None, 1.5])),
    st.fixed_dictionaries({"a": st.just(1), "b": st.sampled_from([0, 1, None])}),
]


def rows_of(kind):
    return st.tuples(kind, st.lists(st.none() | kind, max_size=5)).map(lambda p: [p[0], *p[1]])


@given(st.sampled_from(KINDS).flatmap(rows_of))
def test_round_trips(rows):
    targets = Targets.from_rows(rows)
    assert targets.known.any(1).tolist() == [row is not None for row in rows]
    for again in (
        Targets.from_array(targets.to_array(), targets.classes),
        Targets.from_rows(targets.to_rows()),
    ):
        assert again.to_plain() == targets.to_plain() or again.to_rows() == targets.to_rows()
        assert again.known.any(1).tolist() == targets.known.any(1).tolist()


@given(rows_of(KINDS[0]), st.sampled_from([KINDS[0], KINDS[2]]).flatmap(rows_of))
def test_shared_classes_change_nobodys_classes(first, second):
    a, b = with_shared_classes([Targets.from_rows(first), Targets.from_rows(second)])
    assert (a.classes, a.values.ndim) == (b.classes, b.values.ndim)
    assert a.to_rows() + b.to_rows() == [row and list(row) for row in first + second]


def test_every_way_to_be_missing():
    import pandas as pd

    y = [None, np.nan, np.float32("nan"), pd.NA, pd.NaT, [None, np.nan], [], 0, [None, 1]]
    assert has_target(y).tolist() == [False] * 6 + [True] * 3
