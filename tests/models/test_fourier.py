import torch

from hwl_torch.engine.choose import choose_backend
from hwl_torch.models.plain.fourier import distinct_rows, mean_waves
from hwl_torch.support.devices import CPU


def test_repeated_rows_are_computed_once(backend):
    torch.manual_seed(0)
    rows = torch.randn(30, 5).double()[torch.randint(30, (3000,))]
    rows[:, 0], rows[7, 0] = 0, 1e-300  # too little to change a digest
    distinct, which = distinct_rows(rows, choose_backend(CPU))
    assert len(distinct) < 200 and torch.equal(distinct[which], rows)
    waves, ptr = torch.randn(5, 8), torch.tensor([0, 0, 10, 2000, 3000])
    expected = mean_waves(rows, waves, ptr)
    torch.testing.assert_close(mean_waves(distinct, waves, ptr, which=which), expected)


def test_one_small_hypergraph_has_the_waves_that_it_has_in_a_batch():
    torch.manual_seed(0)
    rows, waves = torch.randn(20, 5), torch.randn(5, 8)
    together = mean_waves(rows, waves, torch.tensor([0, 20, 20]))
    for i, size in enumerate([20, 0]):
        alone = mean_waves(rows[:size], waves, torch.tensor([0, size]))
        torch.testing.assert_close(alone, [each[i : i + 1] for each in together])
