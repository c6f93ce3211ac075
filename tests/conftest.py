import pytest
from hypothesis import settings

from tests.service.running import Service

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One running service, shared by the tests that neither harm it nor change its settings."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture
def api(service):
    """The shared service's client. What the service logged meanwhile is shown if the test fails."""
    before = len(service.log)
    yield service.client
    print(service.log[before:].replace("\\n", "\n"))


def pytest_collection_modifyitems(items):
    """The files that start and stop services take longest, so they go first and none is left to run alone."""
    slowest = [
        "test_faults",
        "test_generated_requests",
        "test_commands",
        "test_several_machines",
        "test_full_store",
    ]
    items.sort(key=lambda item: slowest.index(item.path.stem) if item.path.stem in slowest else len(slowest))
