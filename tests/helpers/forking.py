"""Run Python commands as real processes, forked from one that has imported the large libraries.

Starting a stage afresh spends seconds on importing torch and the like, and the tests start over a
hundred. The server imports none of kernscribe, so each process loads its own project's copy.
"""

import atexit
import contextlib
import gc
import importlib
import json
import os
import runpy
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from functools import cache
from pathlib import Path

LIBRARIES = (
    *("torch", "torch._dynamo", "torch.onnx", "lightning_fabric", "dvclive", "safetensors.torch"),
    *("scipy.signal", "scipy.stats", "mir_eval", "pandas", "pyarrow.parquet", "pydantic", "jinja2"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "ruamel.yaml", "music21", "jiwer"),
)


def run_forked(arguments, cwd, env):
    """Run ``python`` with these arguments, which start with a script or with ``-m``."""
    server = _server()
    with tempfile.TemporaryDirectory() as folder:
        logs = [str(Path(folder, name)) for name in ("stdout", "stderr")]
        request = [list(map(str, arguments)), str(cwd), env, logs]
        print(json.dumps(request), file=server.stdin, flush=True)
        status = int(server.stdout.readline())
        return subprocess.CompletedProcess(arguments, status, *(Path(p).read_text() for p in logs))


@cache
def _server():
    # With -P, neither this folder nor the checkout is on the path of the commands.
    server = subprocess.Popen([sys.executable, "-P", __file__], stdin=-1, stdout=-1, text=True)
    atexit.register(server.communicate)
    return server


def _serve():
    with contextlib.redirect_stdout(sys.stderr):
        for name in LIBRARIES:
            importlib.import_module(name)
    gc.freeze()  # A child's collections would visit, and so copy, every page of the libraries.
    for line in sys.stdin:
        if not (child := os.fork()):
            _become(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)


def _become(arguments, cwd, env, logs):
    """Do as a new interpreter would, but for tearing down every module at the end."""
    status = 1
    try:
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(env)
        sys.dont_write_bytecode = False
        sys.addaudithook(_refuse_the_network)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        for descriptor, path in enumerate(logs, 1):
            os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
        status = _run(arguments)
        threading._shutdown()
        atexit._run_exitfuncs()
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(status)


def _refuse_the_network(event, arguments):
    """End a command before it reaches another machine, so that every test is one of privacy."""
    if event in ("socket.connect", "socket.sendto") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event == "socket.getaddrinfo":
        host = arguments[0]
    else:
        return
    if host not in (None, "127.0.0.1", "::1", "localhost", socket.gethostname()):
        print(f"{event} to {host}", *traceback.format_stack(), file=sys.stderr, flush=True)
        os._exit(99)  # A library could catch an exception.


def _run(arguments):
    try:
        if arguments[0] == "-m":
            sys.argv, sys.path[:0] = arguments[1:], [str(Path.cwd())]
            runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
        else:
            sys.argv = arguments
            runpy.run_path(arguments[0], run_name="__main__")
    except SystemExit as stop:
        if not isinstance(stop.code, int | None):
            print(stop.code, file=sys.stderr)
            return 1
        return stop.code or 0
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


if __name__ == "__main__":
    _serve()
