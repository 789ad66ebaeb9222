import pytest

from hwl_torch.models import fitting


@pytest.fixture
def max_gram(request, monkeypatch):
    """The value that selects the named solver."""
    if request.param == "linear":
        monkeypatch.setattr(fitting, "MOST_FOR_PASSES", 0)
    return 8000 if request.param == "kernel" else 0
