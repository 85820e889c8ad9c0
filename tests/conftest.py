import pytest
from hypothesis import settings

from avem import solve

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def paper():
    return solve("paper", progress=False)
