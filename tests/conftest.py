import shutil

import pytest
from hypothesis import HealthCheck, settings

import srcinv
from benchmarks.studies import network, reference_data
from srcinv.cli.main import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if (folder := reference_data()) is None:
        pytest.skip("needs real records: set SRCINV_REFERENCE_DATA (see docs/contributing.md)")
    return folder


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """Simulated K-NET files of 6 events at 7 stations."""
    return srcinv.simulate(tmp_path_factory.mktemp("simulated"), n_events=6, n_stations=7)


@pytest.fixture(scope="session")
def finished(simulated, tmp_path_factory):
    """Their study. Tests that change it take `study`, a copy."""
    return srcinv.run(
        simulated / "records", tmp_path_factory.mktemp("finished"), reference="SIM001"
    )


@pytest.fixture
def study(finished, tmp_path):
    return shutil.copytree(finished.directory, tmp_path / "study")


@pytest.fixture
def table(tmp_path):
    """A table of simulated spectra."""
    network(0).table().to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


@pytest.fixture
def cli(capsys):
    """Run the command line; gives the exit status, standard output and standard error."""

    def run(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(argument) for argument in arguments])
        return exit_.value.code, *capsys.readouterr()

    return run
