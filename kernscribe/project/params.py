"""Read and validate a project's ``params.yaml``."""

import difflib
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from kernscribe.errors import KernscribeError
from kernscribe.io.text import bytes_to_text, read_bytes

T = TypeVar("T")

_TOP_LEVEL = (
    *("corpus", "system", "size", "seed", "compute", "source", "clean", "tempo", "fragment"),
    *("augment", "synthesize", "train", "export", "evaluate", "corpora", "systems"),
)
_SIZES = ("paper", "small")
_SELECTORS = {
    "corpus": ("corpora", ("sources", "tempo", "works", "exclude", "voices", "augment", "sound")),
    "system": ("systems", ("features", "network", "augmentation", "training", "decoding")),
}
"""For each key that selects a section: the group that it selects from, and that section's keys."""


class Section(BaseModel):
    """The base of the classes that validate a section of ``params.yaml``. Unknown keys are
    errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Params:
    """The parameters, of which each stage validates the sections that it uses."""

    def __init__(self, path: Path = Path("params.yaml")) -> None:
        self._path = path
        try:
            self._data = YAML(typ="safe").load(bytes_to_text(read_bytes(path)))
        except YAMLError as error:
            raise KernscribeError(f"{path}: {' '.join(str(error).split())}") from None
        self._check_keys("", _TOP_LEVEL)
        for selector, (group, keys) in _SELECTORS.items():
            name, choices = self.get(selector, str), self.get(group, dict[str, Any])
            if name not in choices:
                raise self._error(selector, f"{name!r} is not under {group}{_hint(name, choices)}")
            self._check_keys(f"{group}.{name}", keys)

    @property
    def corpus(self) -> str:
        return self.get("corpus", str)

    @property
    def system(self) -> str:
        return self.get("system", str)

    @property
    def size(self) -> str:
        size: str = self._choice("size", self._data.get("size", "paper"), [self.corpus])
        if size not in _SIZES:
            raise self._error("size", f"{size!r} is no size{_hint(size, _SIZES)}")
        return size

    def of_corpus(self, key: str, kind: type[T]) -> T:
        """Return a key of the chosen corpus's section, as a `kind`."""
        return self.get(f"corpora.{self.corpus}.{key}", kind)

    def of_system(self, key: str, kind: type[T]) -> T:
        """Return a section of the chosen system, as a `kind`, with its choices made."""
        return self.chosen(f"systems.{self.system}.{key}", kind)

    def chosen(self, path: str, kind: type[T]) -> T:
        """Return a section, some of whose values may depend on the corpus or on ``size``.

        Such a value is written as ``{default: 16, chorales: 4}`` or ``{default: 256, small: 64}``.
        The corpus's entry comes before the size's, and an entry may itself be a choice.
        """
        section = self._choice(path, self.get(path, dict[str, Any]), [self.corpus, self.size])
        return self.validated(path, section, kind)

    def in_force(self) -> dict[str, Any]:
        """Return the parameters with every choice made, for the chosen corpus and system alone."""
        return {
            **self._data,
            "size": self.size,
            "fragment": self.chosen("fragment", dict[str, Any]),
            "corpora": {self.corpus: self._data["corpora"][self.corpus]},
            "systems": {self.system: self.chosen(f"systems.{self.system}", dict[str, Any])},
        }

    def _choice(self, path: str, value: Any, names: list[str]) -> Any:
        if not isinstance(value, dict):
            return value
        if "default" not in value:
            return {key: self._choice(f"{path}.{key}", part, names) for key, part in value.items()}
        self._check_keys(path, ["default", "small", *self._data["corpora"]])
        name = next(name for name in [*names, "default"] if name in value)
        return self._choice(f"{path}.{name}", value[name], names)

    def get(self, path: str, kind: type[T]) -> T:
        """Return the value at a dotted path, as a `kind`."""
        return self.validated(path, self._find(path), kind)

    def _find(self, path: str) -> Any:
        value = self._data
        for key in filter(None, path.split(".")):
            if not isinstance(value, dict) or key not in value:
                raise self._error(path, "is missing")
            value = value[key]
        return value

    def _check_keys(self, path: str, known: Collection[str]) -> None:
        section = self._find(path)
        if not isinstance(section, dict):
            raise self._error(path or "the file", "must be a mapping of names to values")
        for key in section:
            if key not in known:
                raise self._error(f"{path}.{key}".lstrip("."), f"unknown key{_hint(key, known)}")

    def validated(self, path: str, value: Any, kind: type[T]) -> T:
        """Return `value` as a `kind`. An error names the dotted `path` at which it was found."""
        adapter = TypeAdapter(kind)
        try:
            return adapter.validate_python(value, extra="forbid")
        except ValidationError as error:
            unknown = ("extra_forbidden", "unexpected_keyword_argument")
            first = min(error.errors(), key=lambda problem: problem["type"] not in unknown)
            place = ".".join([path, *map(str, first["loc"])])
            if first["type"] in unknown:
                schema = adapter.json_schema()
                parts = [schema, *schema.get("$defs", {}).values()]
                known = {key for part in parts for key in part.get("properties", ())}
                raise self._error(place, f"unknown key{_hint(first['loc'][-1], known)}") from None
            cause = first["msg"].removeprefix("Value error, ")
            if first["type"] not in ("missing", "value_error"):
                cause += f", not {first['input']!r}"
            raise self._error(place, cause) from None

    def _error(self, place: str, cause: str) -> KernscribeError:
        return KernscribeError(f"{self._path}: {place}: {cause}")


def _hint(name: object, known: Collection[str]) -> str:
    close = difflib.get_close_matches(str(name), list(known), n=1)
    return f"; did you mean {close[0]!r}?" if close else f"; use one of {', '.join(sorted(known))}"
