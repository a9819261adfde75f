"""Say at once, before pip tries, if the locked dependencies have no wheels for this Python.

This file keeps to the syntax of Python 3.6, so that an old Python gets the message too.
"""

import platform
import sys
import sysconfig

PYTHONS = ("3.11", "3.12", "3.13", "3.14")
"""ONNX Runtime has wheels for these versions, and so has the locked torch."""
OLDEST_GLIBC = (2, 28)
OLDEST_MACOS = (14,)

_SEE = "See docs/development.md."


def _numbers(version: str) -> "tuple[int, ...]":
    return tuple(int(part) for part in version.split(".") if part.isdigit())


def find_python_problem() -> str:
    """Return why this Python cannot be used, or an empty string."""
    version, name = ".".join(platform.python_version_tuple()[:2]), platform.python_implementation()
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        name = "free-threaded " + name
    if version in PYTHONS and name == "CPython":
        return ""
    return (
        f"kernscribe needs CPython {PYTHONS[0]} to {PYTHONS[-1]}, and this is {name} {version}. "
        "Name another, as in `make PYTHON=python3.13`."
    )


def find_system_problem() -> str:
    """Return why the pipeline cannot be installed on this system, or an empty string."""
    system, machine = platform.system(), platform.machine().lower()
    if system == "Darwin":
        if machine != "arm64":
            return (
                "torch has no wheels for an Intel Mac, so `make` cannot train here. To transcribe "
                "and notate, run `pip install .` with Python 3.11 to 3.13. On Apple silicon, use "
                "an arm64 Python rather than one under Rosetta."
            )
        release = platform.mac_ver()[0]
        if _numbers(release) < OLDEST_MACOS:
            return f"torch needs macOS {OLDEST_MACOS[0]} or later, and this is {release}. {_SEE}"
        return ""
    if system != "Linux":
        return (
            f"`make` needs Linux or macOS, and this is {system}. On Windows, train under WSL; "
            "to transcribe and notate, `pip install .` is enough."
        )
    if machine not in ("x86_64", "aarch64") or sys.maxsize < 2**32:
        return f"torch needs a 64-bit Python on x86-64 or ARM, and this is {machine}. {_SEE}"
    library, release = platform.libc_ver()
    if library != "glibc" or _numbers(release) < OLDEST_GLIBC:
        found = f"glibc {release}" if library == "glibc" else "another C library, such as musl"
        oldest = ".".join(map(str, OLDEST_GLIBC))
        return f"torch needs glibc {oldest} or later, and this Linux has {found}. {_SEE}"
    return ""


if __name__ == "__main__":
    problem = find_system_problem() or find_python_problem()
    sys.exit(f"error: {problem}" if problem else 0)
