"""Programs written against any release keep working. Each test fails if a name goes."""

import asyncio
import importlib
import json
import pickle
import re
import shutil
import sys
from pathlib import Path

import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request
from dvc.utils.hydra import apply_overrides
from ruamel.yaml import YAML

import kernscribe
from kernscribe._moved import MOVED
from kernscribe.web import views
from kernscribe.web.corrections import read_corrections
from kernscribe.web.piece import Piece
from kernscribe.web.routes import routes
from model.systems.bases import ScoreNetwork
from tests.helpers import interface

FOLDERS = [Path(__file__).parent / "fixtures" / name for name in ("v1", "v2")]
RELEASES = [json.loads((folder / "interface.json").read_text()) for folder in FOLDERS]
PAGE = RELEASES[1]["page"]
SWITCHES = ("concert_pitch", "literal", "ignore_grid")


def released(kind):
    return [pair for release in RELEASES for pair in release[kind].items()]


def load(path):
    return YAML(typ="safe").load(Path(path))


@pytest.mark.parametrize("kind", ["names", "flags", "stages"])
def test_nothing_has_gone(kind):
    assert {x for release in RELEASES for x in release[kind]} <= set(getattr(interface, kind)())


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError):
        _ = kernscribe.nothing


@pytest.mark.parametrize(("name", "released"), released("signatures"))
def test_a_signature_only_gains_optional_parameters(name, released):
    today = interface.signatures()[name]
    positional = [parameter for parameter in released if parameter[1] != "KEYWORD_ONLY"]
    assert today[: len(positional)] == positional
    assert [parameter for parameter in released if parameter not in today] == []
    assert all(parameter[2] is not None for parameter in today if parameter not in released)


@pytest.mark.parametrize("folder", FOLDERS)
def test_no_parameter_key_has_gone(folder):
    then, today = (set(interface.keys(load(p))) for p in (folder / "params.yaml", "params.yaml"))
    assert then - today == set()


def test_the_page_s_routes_and_corrections_stay():
    app = web.Application()
    app.add_routes(routes)
    for route in PAGE["routes"]:
        method, pattern = route.split()
        extensions = re.search(r"{extension:(.*)}", pattern)
        for value in extensions[1].split("|") if extensions else ["800"]:
            request = make_mocked_request(method, re.sub(r"{[^/]*}", value, pattern))
            assert asyncio.run(app.router.resolve(request)).http_exception is None, route
    query = {name: "true" if name in SWITCHES else "1" for name in PAGE["corrections"]}
    assert list(read_corrections(query)) == PAGE["corrections"]


def test_the_page_s_answers_keep_their_keys(tmp_path):
    piece = Piece(tmp_path, "waltz.mid")
    shutil.copy("tests/fixtures/faults/daw-waltz.mid", piece.upload)
    piece.hear()
    assert set(PAGE["score"]) <= set(views.score_view(piece, {}, 800))
    assert set(PAGE["alternative"]) <= set(views.alternatives_view(piece, {})[0])


def test_an_analysis_has_the_attributes_that_it_had():
    analysis = kernscribe.analyse("tests/fixtures/faults/daw-waltz.mid")
    assert (analysis.title, analysis.tuning) == ("daw-waltz", None)
    notes, instrument, _pedal, _name, _staves = analysis.parts[0]
    assert (len(notes[0]), instrument.name) == (4, "Piano")


def test_a_subclass_of_analysis_may_make_its_own_scores():
    own = kernscribe.notate("tests/fixtures/faults/band.mid", literal=True)

    class Fixed(kernscribe.Analysis):
        def score_for(self, hints, reading):
            return own

        def candidates_for(self, hints, reading, count):
            yield own, hints, reading

    analysis = Fixed((), "band")
    assert analysis.notate() == analysis.alternatives()[0].score == own


def test_notes_and_events_unpack_as_they_did():
    score = kernscribe.notate("tests/fixtures/faults/daw-waltz.mid")
    event = next(event for event in score.bars[1].events() if event.notes)
    assert (len(event), len(event.notes[0])) == (6, 3)
    assert pickle.loads(pickle.dumps(score)) == score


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
@pytest.mark.parametrize(("module", "names"), released("imports"))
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
