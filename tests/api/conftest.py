import pytest

from harness import SHARED, Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """Shared by the tests that leave the process alone."""
    with Service(tmp_path_factory.mktemp("service"), "--examples") as running:
        yield running


@pytest.fixture(scope="module")
def unchecked(tmp_path_factory):
    """For many or long replies of a kind that other tests hold against the contract, which is slow."""
    with Service(tmp_path_factory.mktemp("unchecked"), checked=False) as running:
        yield running


@pytest.fixture
def fresh(tmp_path):
    with Service(tmp_path, "--examples") as running:
        yield running


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data are absent; TAILWATER_TEST_DATA names their folder")
    return SHARED


@pytest.fixture(scope="session")
def danube(service, shared):
    """Fits a Danube model with the given dependence."""
    for name, file in ("sites", "sites"), ("monthly", "monthly_max_1960_2010"), ("curves", "loss_curves_made_up"):
        service.upload(f"danube-{name}", shared / f"data/danube/{file}.csv").ok()

    def fit(name="danube", **dependence):
        if "type" not in dependence:
            dependence = {"type": "vine", "dataset": "danube-monthly"} | dependence
        return service.fit(
            name,
            sites={"dataset": "danube-sites"},
            dependence=dependence,
            severity={"type": "curves", "dataset": "danube-curves"},
        ).ok()

    return fit
