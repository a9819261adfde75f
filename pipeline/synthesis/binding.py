"""Load FluidSynth's library."""

import contextlib
import ctypes
import importlib.util
import io
from functools import cache
from typing import Any

from kernscribe.errors import KernscribeError


@cache
def library() -> Any:
    """Return pyfluidsynth, with the few functions that it does not bind."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import fluidsynth
    except (ImportError, OSError, AttributeError, SyntaxError) as error:
        _refuse_namesake(None)
        raise KernscribeError(
            f"FluidSynth cannot be loaded ({error}). Run `make setup`, or install it with "
            "`sudo apt install libfluidsynth3` or `brew install fluid-synth`."
        ) from None
    _refuse_namesake(fluidsynth)
    pointer, integer = ctypes.c_void_p, ctypes.c_int
    for name, result, arguments in (
        ("fluid_synth_add_sfont", integer, [pointer, pointer]),
        ("fluid_synth_remove_sfont", integer, [pointer, pointer]),
        ("fluid_synth_set_interp_method", integer, [pointer, integer, integer]),
        ("fluid_synth_set_gen", integer, [pointer, integer, integer, ctypes.c_float]),
        ("fluid_synth_write_float", integer, [pointer, integer, *[pointer, integer, integer] * 2]),
        ("fluid_synth_alloc_voice", pointer, [pointer, pointer, integer, integer, integer]),
        ("fluid_synth_start_voice", None, [pointer, pointer]),
        ("fluid_voice_gen_set", None, [pointer, integer, ctypes.c_float]),
        ("new_fluid_sample", pointer, []),
        ("delete_fluid_sample", None, [pointer]),
        ("fluid_sample_set_pitch", integer, [pointer, integer, integer]),
        (
            "fluid_sample_set_sound_data",
            integer,
            [*[pointer] * 3, integer, integer, ctypes.c_short],
        ),
        ("fluid_set_log_function", pointer, [integer, pointer, pointer]),
        ("fluid_version_str", ctypes.c_char_p, []),
    ):
        named = ((f"argument{i}", kind, 1) for i, kind in enumerate(arguments))
        setattr(fluidsynth, name, fluidsynth.cfunc(name, result, *named))
    for level in (1, 2):  # Its errors come back as return values, and its warnings are routine.
        fluidsynth.fluid_set_log_function(level, None, None)
    return fluidsynth


def _refuse_namesake(module: object | None) -> None:
    """PyPI's ``fluidsynth`` is another project, whose package hides pyfluidsynth's module.

    `module` is what was imported under that name, or None if the import failed.
    """
    if module is None:
        spec = importlib.util.find_spec("fluidsynth")
        is_namesake = bool(spec and spec.submodule_search_locations)
    else:
        is_namesake = not hasattr(module, "cfunc")
    if is_namesake:
        raise KernscribeError(
            "the Python package `fluidsynth` is installed, and kernscribe needs `pyfluidsynth`. "
            "Run `pip uninstall fluidsynth`, and then `pip install pyfluidsynth`."
        ) from None
