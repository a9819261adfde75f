import json

import numpy as np
import pytest
from hypothesis import given

from kernscribe.cleaning import kern_to_score
from kernscribe.io.kern.labels import Target, label_to_symbols, score_to_label
from kernscribe.tokenisers.registry import json_to_tokeniser, tokeniser_to_json
from kernscribe.tokenisers.scores import decoupled, rows, symbols
from kernscribe.transcription.decoding.repair import target_to_score
from tests.helpers.outputs import perfect_output, tokeniser_for
from tests.helpers.scores import kern, label, score_to_target, scores


def test_the_paper_s_symbols():
    assert label_to_symbols("[4.cc#;\t.\n=\n12BB-]\t2r") == [
        *("[", "4.", "cc#", ";", "\t", ".", "\n", "=", "\n", "12", "BB-", "]", "\t", "2", "r")
    ]


def test_decoupled_symbols_and_their_records():
    target = Target(label("[4.cc# / = / 8cc#] / 4r;"), ["3/8", "3/8"], [96, 96], 2)
    tokeniser = decoupled.Tokeniser.fit([target])
    written = [tokeniser.symbols[index - 1] for index in tokeniser.encode(target)[:, 0]]
    assert " ".join(written) == "*clefG2 *k[f#c#] *M3/8 *MM100 [ 4. cc # = 8 cc # ] 4 r ;"


@given(scores)
@pytest.mark.parametrize("kind", [symbols, decoupled])
def test_symbols_return_the_score(kind, score):
    target = score_to_target(score)
    tokeniser = kind.Tokeniser.fit([target])
    frames = [c for token in tokeniser.encode(target)[:, 0] for c in (token, token, symbols.BLANK)]
    decoded = tokeniser.greedy(np.eye(tokeniser.classes)[frames])
    assert target_to_score(target._replace(label=decoded)) == score


@given(scores)
def test_rows_return_the_score(score):
    tokeniser = tokeniser_for(score)
    decoded = tokeniser.greedy(perfect_output(tokeniser, score))
    assert target_to_score(score_to_target(score)._replace(label=decoded)) == score


def test_rows_keep_fermatas_rare_spellings_and_ties_over_barlines():
    score = kern_to_score(
        kern("**kern / *M2/4 / *MM90 / 4B# / [4e-- / = / 2e--_ / = / 4e--]; / 4r; / *-")
    )
    tokeniser = tokeniser_for(score)
    assert tokeniser.greedy(perfect_output(tokeniser, score)) == score_to_label(score)


def test_a_pickup_s_place_is_counted_from_the_barline():
    target = Target(label("8c / = / 4d / 12e / 6f / 4g"), ["3/4"] * 2, [100] * 2, 0)
    tokeniser = rows.Tokeniser.fit([target])
    starts = [tokeniser.heads[name].start for name in ("beat", "subdivision")]
    assert (tokeniser.encode(target)[:, 3:5] - starts).tolist() == [
        [2, 12],
        [0, 0],
        [1, 0],
        [1, 8],
        [2, 0],
    ]


def test_a_repeated_symbol_needs_a_blank_between():
    assert symbols.Tokeniser(1, ("a", "b")).frames_needed(np.array([[1], [1], [2]])) == 4


@given(scores)
def test_tokenisers_survive_json(score):
    for kind in (rows.Tokeniser, symbols.Tokeniser, decoupled.Tokeniser):
        tokeniser = kind.fit([score_to_target(score)])
        assert json_to_tokeniser(json.loads(json.dumps(tokeniser_to_json(tokeniser)))) == tokeniser
