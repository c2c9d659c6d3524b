import random
import secrets
import warnings

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def seeded_by_name(request, monkeypatch):
    """A call without a seed draws one, which here follows from the name of the test."""
    monkeypatch.setattr(secrets, "randbits", random.Random(request.node.name).getrandbits)


@pytest.fixture
def dask_client():
    """A local cluster of two worker processes."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from distributed import Client

        local = {"host": "127.0.0.1", "dashboard_address": None}
        with Client(n_workers=2, threads_per_worker=1, **local) as client:
            yield client
