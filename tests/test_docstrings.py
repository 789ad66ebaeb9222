"""Every public name has a docstring that passes numpydoc's validation, and is in the reference."""

import inspect
import re
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import pytest

validate = pytest.importorskip("numpydoc.validate").validate

MODULES = "io isomorphism evaluation baselines generators models distributed plots nn exceptions"
RESULTS = [
    "hwl_torch.isomorphism.copies.Copies",
    "hwl_torch.isomorphism.symmetries.Automorphisms",
    "hwl_torch.isomorphism.wl.Level",
    "hwl_torch.isomorphism.wl.WLResult",
    "hwl_torch.kernel.explanation.Explanation",
]
TORCH_HOOKS = {"extra_repr", "get_extra_state", "set_extra_state"}
# The summary starts beside the quotes, and needs no further paragraph and no "See Also".
STYLE = {"GL01", "ES01", "SA01"}
NO_EXAMPLE, NO_PARAMETERS, NO_RETURNS = "EX01", "PR01", "RT01"


def resolve(name):
    module, _, last = name.rpartition(".")
    return getattr(import_module(module), last)


def public_names():
    found = {}
    for module in ["hwl_torch", *(f"hwl_torch.{name}" for name in MODULES.split())]:
        for name in import_module(module).__all__:
            if callable(value := resolve(f"{module}.{name}")):
                found.setdefault(value, f"{module}.{name}")
    return list(found.values())


def members(name):
    """Our own methods and properties, with the checks that do not apply to each."""
    for key in dir(cls := resolve(name)) if inspect.isclass(resolve(name)) else ():
        if (key.startswith("_") and key != "__call__") or key in TORCH_HOOKS:
            continue
        value, waived = inspect.getattr_static(cls, key), {NO_EXAMPLE}
        if isinstance(value, property | cached_property):
            value = value.fget if isinstance(value, property) else value.func
            waived |= {NO_RETURNS}
        if (getattr(inspect.unwrap(value), "__module__", None) or "").startswith("hwl_torch"):
            yield f"{name}.{key}", waived


def faults(name, waived):
    errors = validate(name)["errors"]
    if name == "hwl_torch.Dataset":  # its other fields are private
        errors = [
            (c, text) for c, text in errors if c != NO_PARAMETERS or re.search("'[a-z]", text)
        ]
    return [f"{name}: {code} {text}" for code, text in errors if code not in STYLE | waived]


@pytest.mark.parametrize("name", [*public_names(), *RESULTS])
def test_it_is_valid(name):
    is_made_by_us = name in RESULTS or name.endswith("Warning")
    found = faults(name, {NO_EXAMPLE, NO_PARAMETERS} if is_made_by_us else set())
    assert found + [fault for member in members(name) for fault in faults(*member)] == []


def test_the_reference_lists_it():
    pages = "\n".join(p.read_text() for p in (Path(__file__).parents[1] / "docs/api").glob("*.md"))
    listed = set(re.findall(r"^\.\. auto\w+:: (\w+)", pages, re.M))
    assert {name.rpartition(".")[2] for name in public_names() + RESULTS} == listed


def test_no_public_call_takes_its_hypergraphs_as_any():
    for name in public_names():
        for value in [
            resolve(name),
            *(getattr(resolve(name), m.split(".")[-1]) for m, _ in members(name)),
        ]:
            if callable(value) and not name.endswith("Warning"):
                for parameter in inspect.signature(value).parameters.values():
                    if parameter.name in ("X", "Y", "a", "b", "h", "shard", "landmarks"):
                        assert parameter.annotation is not Any, value


def test_help_shows_no_type_written_out_at_length():
    for name in public_names():
        owner = resolve(name)
        for value in owner, *(getattr(owner, m.split(".")[-1]) for m, _ in members(name)):
            if callable(value) and not name.endswith("Warning"):
                for parameter in inspect.signature(value).parameters.values():
                    assert len(inspect.formatannotation(parameter.annotation)) < 200, value
