import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from tests.helpers.project import ALL_STAGES, DATA_STAGES, Project

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
    phases=[Phase.generate],  # Shrinking a failure can take many minutes.
)
settings.register_profile(
    "long", settings.get_profile("seeded"), max_examples=3000, phases=list(Phase)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared/data"
    if not folder.is_dir():
        pytest.skip("needs the public corpora in ../shared/data (see docs/development.md)")
    return folder


@pytest.fixture(scope="session")
def prepared(tmp_path_factory):
    """A tiny project whose data stages have run. Tests that change it take `project` instead."""
    project = Project.create(tmp_path_factory.mktemp("prepared"))
    project.run(*DATA_STAGES)
    return project


@pytest.fixture(scope="session")
def trained(prepared, tmp_path_factory):
    """The same project, with every stage run."""
    project = prepared.copy(tmp_path_factory.mktemp("trained"))
    project.run(*ALL_STAGES[len(DATA_STAGES) :])
    return project


@pytest.fixture
def project(prepared, tmp_path):
    return prepared.copy(tmp_path)


@pytest.fixture(scope="session")
def chromium():
    path = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not path:
        pytest.skip("needs Chromium or Chrome on the PATH")
    return path
