"""The systems that kernscribe says it runs on. Windows and macOS are only imitated."""

import ast
import os
import platform
import runpy
import signal
import sys
import tomllib

import pytest
import soundfile
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet

from kernscribe import cli
from tests.helpers.imports import ROOT
from tests.helpers.sounds import RATE, played

CHECK = ROOT / "scripts/check_platform.py"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
POSIX_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"}
POSIX_NAMES = {
    os: "chown fchmod fchown fdatasync fork getegid geteuid getgid getloadavg getpgid getuid "
    "killpg lockf mkfifo nice posix_fadvise pread preadv pwrite sched_getaffinity sendfile setsid "
    "statvfs sync sysconf uname wait4 O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK",
    signal: "alarm pause setitimer SIGALRM SIGHUP SIGKILL SIGPIPE SIGUSR1",
}


def test_transcribe_and_notate_run_without_posix_calls(tmp_path, monkeypatch):
    soundfile.write(tmp_path / "a.wav", played()[0], RATE)
    monkeypatch.chdir(tmp_path)
    for module, names in POSIX_NAMES.items():
        for name in names.split():
            monkeypatch.delattr(module, name, raising=False)
    for command in ("transcribe a.wav -o a.mid", "notate a.mid -o a.pdf"):
        monkeypatch.setattr(sys, "argv", ["kernscribe", *command.split()])
        with pytest.raises(SystemExit) as stop:
            cli.main()
        assert not stop.value.code
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def test_the_library_names_no_posix_call_without_first_asking_for_it():
    """This covers the branches, and the imports, that the test above does not reach."""
    calls = {f"{m.__name__}.{name}" for m, names in POSIX_NAMES.items() for name in names.split()}
    found = []
    for path in (ROOT / "kernscribe").rglob("*.py"):
        text = path.read_text("utf-8")
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
                name, guard = f"{node.value.id}.{node.attr}", f'({node.value.id}, "{node.attr}"'
                found += [(path.name, name)] * (name in calls and guard not in text)
            elif isinstance(node, ast.Import | ast.ImportFrom):
                module = getattr(node, "module", None)
                names = {module, *(f"{module}.{a.name}" if module else a.name for a in node.names)}
                found += [(path.name, name) for name in names & (calls | POSIX_MODULES)]
    assert found == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, None),
        ({"python_version_tuple": ("3", "14", "2"), "machine": "aarch64"}, None),
        ({"system": "Darwin", "machine": "arm64"}, None),
        ({"python_version_tuple": ("3", "15", "0")}, "3.11 to 3.14, and this is CPython 3.15"),
        ({"python_version_tuple": ("3", "9", "1")}, "make PYTHON="),
        ({"python_implementation": "PyPy"}, "this is PyPy"),
        ({"system": "Darwin"}, "Intel Mac"),
        ({"system": "Darwin", "machine": "arm64", "mac_ver": ("13.6",)}, "macOS 14"),
        ({"system": "Windows", "machine": "AMD64"}, "WSL"),
        ({"machine": "armv7l"}, "armv7l"),
        ({"libc_ver": ("glibc", "2.17")}, "glibc 2.28 or later, and this Linux has glibc 2.17"),
        ({"libc_ver": ("", "")}, "musl"),
    ],
)
def test_make_says_at_once_where_there_are_no_wheels(changes, message, monkeypatch):
    answers = {
        "python_version_tuple": ("3", "11", "7"),
        "python_implementation": "CPython",
        "system": "Linux",
        "machine": "x86_64",
        "libc_ver": ("glibc", "2.36"),
        "mac_ver": ("15.1",),
    }
    for name, answer in (answers | changes).items():
        monkeypatch.setattr(platform, name, lambda answer=answer: answer)
    with pytest.raises(SystemExit) as stop:
        runpy.run_path(str(CHECK), run_name="__main__")
    assert message in stop.value.code if message else stop.value.code == 0


def test_the_check_the_metadata_and_the_lock_agree():
    ast.parse(CHECK.read_text(), feature_version=(3, 6))
    allowed = SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(6, 30))
    assert tuple(allowed) == runpy.run_path(str(CHECK))["PYTHONS"]
    lines = (ROOT / "requirements.lock").read_text().lower().replace("_", "-").splitlines()
    locked = dict(line.split("==") for line in lines if not line.startswith("#"))
    for text in (*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["train"]):
        wanted = Requirement(text)
        assert locked[wanted.name.replace("_", "-")] in wanted.specifier
        assert "==" not in text
