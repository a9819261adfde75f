"""Programs written against the first release keep working. Each test fails if a name goes."""

import importlib
import json
import shutil
import sys
from pathlib import Path

import pytest
from dvc.utils.hydra import apply_overrides
from ruamel.yaml import YAML

import kernscribe
from kernscribe._moved import MOVED
from model.systems.bases import ScoreNetwork
from tests.helpers import interface

V1 = Path(__file__).parent / "fixtures/v1"
RELEASED = json.loads((V1 / "interface.json").read_text())


def load(path):
    return YAML(typ="safe").load(Path(path))


@pytest.mark.parametrize("kind", ["names", "flags", "stages"])
def test_nothing_has_gone(kind):
    assert set(RELEASED[kind]) - set(getattr(interface, kind)()) == set()


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError):
        _ = kernscribe.nothing


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_signature_only_gains_optional_parameters(name):
    released, today = RELEASED["signatures"][name], interface.signatures()[name]
    positional = [parameter for parameter in released if parameter[1] != "KEYWORD_ONLY"]
    assert today[: len(positional)] == positional
    assert [parameter for parameter in released if parameter not in today] == []
    assert all(parameter[2] is not None for parameter in today if parameter not in released)


def test_no_parameter_key_has_gone():
    released, today = (set(interface.keys(load(p))) for p in (V1 / "params.yaml", "params.yaml"))
    assert released - today == set()


def test_dvc_sets_each_corpus_s_keys_without_touching_those_that_share_its_blocks(tmp_path):
    before = load("params.yaml")["corpora"]
    for key, value in (("sound.fermata", 3), ("augment.transpositions", 7), ("voices", 3)):
        for names in (list(before)[::2], list(before)[1::2]):
            path, expected = Path(shutil.copy("params.yaml", tmp_path)), json.dumps(before)
            apply_overrides(path, [f"corpora.{name}.{key}={value}" for name in names])
            expected, (*parent, last) = json.loads(expected), key.split(".")
            for name in names:
                (expected[name][parent[0]] if parent else expected[name])[last] = value
            assert load(path)["corpora"] == expected


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(("module", "names"), RELEASED["imports"].items())
def test_a_public_name_is_still_where_it_could_be_imported(module, names):
    imported = importlib.import_module(module)
    assert [getattr(imported, name).__name__ for name in names] == names


@pytest.mark.parametrize("module", [*MOVED, "kernscribe.kern.writer"])
def test_an_old_path_warns_at_the_importing_line(module):
    sys.modules.pop(module, None)
    with pytest.warns(DeprecationWarning, match="has moved to") as caught:
        __import__(module)
    assert {warning.filename for warning in caught if module in str(warning.message)} == {__file__}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_module_that_never_was_is_still_not_found():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("kernscribe.kern.nothing")


def test_a_system_that_overrides_judge_is_still_validated_by_it():
    class Network(ScoreNetwork):
        def judge(self, outputs, label):
            return {"own": (1, 1)}

    assert Network.validation_scores(None, None, "") == {"own": (1, 1)}
    assert ScoreNetwork.judge is ScoreNetwork.validation_scores
