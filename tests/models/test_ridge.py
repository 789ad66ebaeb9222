"""The solvers, against the textbook's formulas."""

import numpy as np
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hwl_torch.models.choosing import choose, stratified
from hwl_torch.models.plain import ridge
from hwl_torch.support.devices import CPU

PENALTY = 0.3


def problem(size, seed):
    """A kernel matrix, targets, and weights of which some are 0."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(size, 3))
    matrix = np.exp(-np.square(x[:, None] - x).sum(2) / 4)
    return matrix, np.sin(x[:, :2]), np.append([1, 1], rng.integers(3, size=size - 2)) / 2


def textbook(matrix, targets, weights):
    known, coef = np.flatnonzero(weights), np.zeros_like(targets)
    system = matrix[np.ix_(known, known)] + 1 + np.diag(PENALTY / weights[known])
    coef[known] = np.linalg.solve(system, targets[known])
    return coef


@given(st.integers(2, 30), st.integers(0, 99))
def test_one_factorization_gives_the_errors_of_leaving_each_out(size, seed):
    matrix, targets, weights = problem(size, seed)
    solver = ridge.Exact(torch.tensor(matrix), torch.tensor(weights), PENALTY)
    coef = solver.solve(torch.tensor(targets))
    assert_allclose(coef, textbook(matrix, targets, weights), atol=1e-9)
    for i in np.flatnonzero(weights):
        without = textbook(matrix, targets, weights * (np.arange(size) != i))
        error = targets[i] - (matrix[i] + 1) @ without
        assert_allclose(coef[i] / solver.precisions(torch.tensor([i])), error, atol=1e-9)


@given(st.integers(2, 60), st.integers(0, 99))
def test_passes_solve_the_same_problem(size, seed):
    matrix, targets, weights = problem(size, seed)
    values, landmarks = torch.tensor(matrix), ridge.pick_landmarks(size, 8)
    sketch = ridge.Sketch.of(values[:, landmarks], values.diagonal(), landmarks)
    trust = np.stack([weights, weights * (np.arange(size) > 0)], 1)
    solvers = [
        (group, ridge.Sketched(sketch, group.weights, PENALTY))
        for group in ridge.group_by_gaps(trust, CPU)
    ]
    coef, fitted = ridge.solve_in_passes(values.matmul, solvers, torch.tensor(targets), PENALTY, 60)
    assert_allclose(fitted, (values + 1) @ coef, atol=1e-9)
    for j in range(2):
        expected = (matrix + 1) @ textbook(matrix, targets[:, j], trust[:, j])
        error = (fitted[:, j].numpy() - expected)[trust[:, j] > 0]
        assert np.linalg.norm(error) <= 0.06 * np.linalg.norm(targets[:, j])


def test_the_component_behind_the_targets_gets_the_weight():
    (useful, targets, _), (useless, _, _) = problem(200, 0), problem(200, 1)
    components = {"smooth": torch.tensor(useful), "local": torch.tensor(useless)}
    mix, penalty = choose(components, torch.tensor(targets / targets.std()), np.ones((200, 2)))
    assert mix["smooth"] > 20 * max(mix.get("local", 0), penalty)


def test_a_sample_has_enough_of_each_class_and_stands_for_the_whole():
    classes = np.repeat([0, 1, 2], [20000, 500, 12])
    rows, weights = stratified(classes, 2000)
    assert len(rows) < 2200 and np.bincount(classes[rows])[2] == 12
    assert_allclose(np.bincount(classes[rows], weights), [20000, 500, 12])
