import gc
import os
import shutil
from pathlib import Path

import pytest
from filelock import FileLock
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


def pytest_collection_finish():
    """Spare the garbage collector the million objects that the imports have made."""
    gc.freeze()


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared/data"
    if not folder.is_dir():
        pytest.skip("needs the public corpora in ../shared/data (see docs/development.md)")
    return folder


@pytest.fixture(scope="session")
def built_once(tmp_path_factory):
    """Return a function that builds a project once for all of xdist's workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base

    def get(name, build):
        folder = base / name
        with FileLock(base / f"{name}.lock"):
            if not (folder / "built").exists():
                shutil.rmtree(folder, ignore_errors=True)  # Another worker failed to build it.
                folder.mkdir()
                build(folder)
                (folder / "built").touch()
        return Project(folder / "project")

    return get


@pytest.fixture(scope="session")
def prepared(built_once):
    """A tiny project whose data stages have run. Tests that change it take `project` instead."""
    return built_once("prepared", lambda folder: Project.create(folder).run(*DATA_STAGES))


@pytest.fixture(scope="session")
def trained(prepared, built_once):
    """The same project, with every stage run."""
    stages = ALL_STAGES[len(DATA_STAGES) :]
    return built_once("trained", lambda folder: prepared.copy(folder).run(*stages))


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
