"""Describe the public interface as JSON values, so that a release can be compared with today."""

import argparse
import inspect
from dataclasses import fields, is_dataclass
from pathlib import Path

from ruamel.yaml import YAML

import kernscribe
import kernscribe.cli


def parameters(function):
    """Return each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def signatures():
    """Return the parameters of the public functions, classes and methods."""
    found = {}
    for name in kernscribe.__all__:
        value = getattr(kernscribe, name)
        if inspect.isfunction(value) or "__init__" in vars(value):
            found[name] = parameters(value)
        for member, method in inspect.getmembers(value, inspect.isfunction):
            if not member.startswith("_"):
                found[f"{name}.{member}"] = parameters(method)
    return found


def names():
    """Return the public names, and the public attributes of the dataclasses among them."""
    found = set(kernscribe.__all__)
    for name in kernscribe.__all__:
        if is_dataclass(kind := getattr(kernscribe, name)):
            members = [*dir(kind), *(field.name for field in fields(kind))]
            found |= {f"{name}.{member}" for member in members if not member.startswith("_")}
    return sorted(found)


def flags():
    """Return each command's flags, each followed by any choices that it takes."""
    actions = kernscribe.cli.build_parser()._actions
    commands = next(a for a in actions if isinstance(a, argparse._SubParsersAction)).choices
    return sorted(
        f"{command} {flag} {choice}".strip()
        for command, parser in commands.items()
        for action in parser._actions
        for flag in action.option_strings
        for choice in ("", *(action.choices or ()))
    )


def keys(section, prefix=""):
    """Yield the dotted key of every value in a section of `params.yaml`."""
    for key, value in section.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict):
            yield from keys(value, f"{prefix}{key}.")


def stages():
    return list(YAML(typ="safe").load(Path("dvc.yaml"))["stages"])


def describe():
    return {"names": names(), "signatures": signatures(), "flags": flags(), "stages": stages()}
