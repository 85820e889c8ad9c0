import gc

import pytest
from hypothesis import settings

from avem import solve
from avem.inputs.text import read_yaml
from avem_study.planning.plan import Plan, check_names
from avem_study.planning.settings import Settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The libraries' objects need no search for cycles."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def paper():
    return solve("paper", progress=False)


@pytest.fixture
def plan(tmp_path):
    def read(config, table=None, encoding="utf-8", **overrides):
        (tmp_path / "mine.yaml").write_text(config, encoding)
        if table is not None:
            (tmp_path / "runs.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
        settings = Settings()
        settings.add(read_yaml(tmp_path / "mine.yaml"), "mine.yaml", tmp_path)
        settings.add(overrides, "--config", tmp_path, overrides=True)
        check_names(settings)
        return Plan(settings, lambda mesh: False)

    return read
