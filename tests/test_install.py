"""Install into a clean environment outside the checkout, and run. Use ``make test-install``."""

import json
import os
import subprocess
import sys

import pytest

from tests.helpers.imports import ROOT
from tests.helpers.project import TINY, Project, environment

pytestmark = pytest.mark.install


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_init_and_repro(route, tmp_path):
    def run(*arguments, cwd=tmp_path):
        path = os.pathsep.join(
            [str(tmp_path / "venv/bin"), os.defpath, "/usr/local/bin", "/opt/homebrew/bin"]
        )
        done = subprocess.run(
            arguments, cwd=cwd, env=environment(PATH=path), capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
        return done.stdout

    run(sys.executable, "-m", "venv", "venv")
    url = ROOT.as_uri().replace("file://", "git+file://localhost")  # What is committed.
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT)
        url = next(tmp_path.glob("*.whl")).as_uri()
    pip = ("pip", "install", "--no-compile", "--constraint", ROOT / "requirements.lock")
    run(*pip, f"kernscribe @ {url}")
    importable = "import pkgutil; print(*(module.name for module in pkgutil.iter_modules()))"
    assert not {"model", "pipeline", "torch"} & set(run("python", "-c", importable).split())
    (tmp_path / "a.krn").write_text("**kern\n4c\n*-\n")
    assert json.loads(run("kernscribe", "compare", "a.krn", "a.krn", "--json"))["wer"] == 0

    run(*pip, f"kernscribe[train] @ {url}")
    run("kernscribe", "init", "work")
    few = [{"name": "bach", "music21": "bach/bwv25[3-9].mxl"}]
    project = Project(tmp_path / "work")
    project.set(
        TINY | {"corpus": "chorales", "source.folder": None, "corpora.chorales.sources": few}
    )
    run("dvc", "repro", cwd=project.root)
    assert json.loads((project / "results/metrics.json").read_text())["test"]["valid"] == 100
    assert "up to date" in run("dvc", "status", cwd=project.root)
    run("kernscribe", "inspect", project.table("index").id[0], cwd=project.root)
