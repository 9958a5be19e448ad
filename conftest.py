import gc

import pytest
from hypothesis import HealthCheck, Phase, settings

from floquetscan.cli.app import main

pytest.register_assert_rewrite("helpers")
from helpers import Outcome  # noqa: E402

settings.register_profile(
    "quick",
    max_examples=10,
    derandomize=True,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.explicit, Phase.generate],
)
settings.register_profile(
    "long", settings.get_profile("quick"), max_examples=200, derandomize=False, phases=list(Phase)
)
settings.load_profile("quick")


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the tests themselves, in each of its rounds."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def _study_pictures(request, monkeypatch):
    """Draw a study's figures only for the tests that are marked, as that takes seconds."""
    if not request.node.get_closest_marker("pictures"):
        monkeypatch.setattr("floquetscan.study.outputs.write_pictures", lambda *_: None)


@pytest.fixture(autouse=True, scope="session")
def _own_record_of_outputs(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run
