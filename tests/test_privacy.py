"""Nothing that kernscribe runs reports home, or stores a device id."""

import subprocess
import sys

import soundfile
from dvc.config import Config, to_bool

from kernscribe.cli.init import lay_out
from tests.helpers.project import environment
from tests.helpers.sounds import RATE, played

SCRIPT = """
import os, sys

def watch(event, arguments):
    assert not event.startswith(("socket.connect", "socket.getaddrinfo")), event
    if event == "import" and arguments[0].startswith("onnxruntime"):
        assert os.environ.get("ORT_DISABLE_TELEMETRY") == "1", "its telemetry is on"

sys.addaudithook(watch)
import kernscribe

kernscribe.write_score(kernscribe.transcribe("a.wav"), "a.mid")
kernscribe.write_score(kernscribe.notate("a.mid"), "a.pdf")
assert "onnxruntime" in sys.modules
"""


def test_transcribing_opens_no_connection_and_leaves_nothing_in_the_home_folder(tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    soundfile.write(tmp_path / "a.wav", played()[0], RATE)
    inherited = environment(HOME=str(home)).items()
    env = {name: value for name, value in inherited if not name.startswith(("ORT_", "XDG_", "CI"))}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert list(home.rglob("*")) == []


def test_a_new_project_turns_dvc_s_analytics_and_update_check_off(tmp_path):
    lay_out(tmp_path)
    core = Config(str(tmp_path / ".dvc"), validate=False)["core"]
    assert [to_bool(core[name]) for name in ("analytics", "check_update")] == [False, False]
