"""Each parameter has one row in docs/parameters.md, and each row has a parameter."""

import dataclasses
import re
import typing

import pytest
from pydantic import BaseModel
from ruamel.yaml import YAML

from kernscribe import CleanOptions
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.workers import Compute
from kernscribe.transcription.decoding import DecodeOptions
from model.evaluation.scores import EvaluateParams
from model.export import ExportParams
from model.systems import network_type
from model.training.augmentation import AugmentationParams
from model.training.params import Recipe, TrainParams
from pipeline.corpora.origins import Source
from pipeline.locate import SourceParams
from pipeline.performance.passages import AugmentParams, CorpusAugment
from pipeline.performance.sound import Sound
from pipeline.segmentation.fragments import FragmentParams
from pipeline.synthesis.soundfonts import SynthParams
from pipeline.tempo import CorpusTempo, TempoParams
from tests.helpers import manual

PARAMS = YAML(typ="safe").load(manual.read("params.yaml"))
ROWS = manual.parameter_rows()
_WITHIN_A_ROW = re.compile(rf"({'|'.join(map(re.escape, ROWS))})(\.|$)".replace("NAME", r"\w+"))
PLAIN_KEYS = {"corpus", "system", "size", "seed"} | {
    f"corpora.NAME.{key}" for key in ("sources", "works", "exclude", "voices")
}
SECTIONS = [
    ("compute", Compute),
    ("source", SourceParams),
    ("clean", CleanOptions),
    ("tempo", TempoParams),
    ("fragment", FragmentParams),
    ("augment", AugmentParams),
    ("synthesize", SynthParams),
    ("train", TrainParams),
    ("export", ExportParams),
    ("evaluate", EvaluateParams),
    ("corpora.NAME.sources", Source),
    ("corpora.NAME.tempo", CorpusTempo),
    ("corpora.NAME.augment", CorpusAugment),
    ("corpora.NAME.sound", Sound),
    ("systems.NAME.features", SpectrogramSettings),
    ("systems.NAME.augmentation", AugmentationParams),
    ("systems.NAME.training", Recipe),
]


def class_keys(path, kind):
    """Return the keys of a parameter class, or of the classes within a type such as a list."""
    is_class = isinstance(kind, type)
    if is_class and dataclasses.is_dataclass(kind):
        fields = {field.name: field.type for field in dataclasses.fields(kind)}
    elif is_class and issubclass(kind, BaseModel):
        fields = {name: field.annotation for name, field in kind.model_fields.items()}
    else:
        path += ".NAME" if typing.get_origin(kind) is dict else ""
        return {key for part in typing.get_args(kind) for key in class_keys(path, part)}
    return {
        key
        for name, inner in fields.items()
        for key in class_keys(f"{path}.{name}", inner) or [f"{path}.{name}"]
    }


def file_keys(path, value):
    if isinstance(value, dict):
        return {key for name, part in value.items() for key in file_keys((*path, str(name)), part)}
    if isinstance(value, list) and value:
        return {key for part in value for key in file_keys(path, part)}
    is_unused_section = value is None and path[-1] == "tempo"
    return set() if is_unused_section else {".".join(path)}


def has_row(key):
    """Tell whether a row is for this key, or for a table or choice in which it lies."""
    return bool(_WITHIN_A_ROW.match(key))


def test_the_rows_are_the_keys_of_the_parameter_classes():
    sections = list(SECTIONS)
    for system in PARAMS["systems"]:
        network = network_type(system)
        options = getattr(network.tokeniser_type, "Options", DecodeOptions)
        sections += [(f"systems.{system}.network", network.Params)]
        sections += [("systems.NAME.decoding", options)]
    keys = PLAIN_KEYS.union(*(class_keys(path, kind) for path, kind in sections))
    missing, stale = sorted(keys - set(ROWS)), sorted(set(ROWS) - keys)
    assert not missing, f"these keys need a row: {missing}"
    assert not stale, f"these rows have no key: {stale}"
    assert len(ROWS) == len(keys), "a key has two rows"


def test_every_key_of_the_file_has_a_row():
    assert not {key for key in file_keys((), PARAMS) if not has_row(key)}


@pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)
def test_what_a_command_sets_exists(page):
    names = {"corpus": [*PARAMS["corpora"], "NAME"], "system": [*PARAMS["systems"], "NAME", "tiny"]}
    for key, value in re.findall(r"-S (?!\+?key=)([\w.]+)=(\S+)", manual.code(page)):
        assert has_row(key), key
        assert value in names.get(key, [value])
