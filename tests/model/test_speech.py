"""Phones in place of keys: their labels, their scoring, and the networks that learn them."""

import json

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from kernscribe.errors import KernscribeError
from kernscribe.io.kern.labels import Target
from kernscribe.performance import PlayedNote, is_speech, label_to_notes, notes_to_label
from kernscribe.phones import CLASSES, PHONE_NUMBERS, PHONES, fold
from kernscribe.pitch import Interval
from kernscribe.tokenisers.notes import events, fine_roll, pitches, roll
from kernscribe.tokenisers.registry import json_to_tokeniser, tokeniser_to_json
from model.evaluation.decoded import decode_and_score
from model.training.checkpoints import build_network
from tests.model.test_note_networks import VARIANTS, facts_of

RATE = 100
ROLL, CTC = roll.Tokeniser(alphabet="phones"), pitches.Tokeniser(alphabet="phones")


def said(names):
    """Return phones of five frames each."""
    numbers = (PHONE_NUMBERS[name] for name in names.split())
    return [PlayedNote(place / 20, (place + 1) / 20, n) for place, n in enumerate(numbers)]


def target(names):
    return Target(notes_to_label(said(names)), [], [], 0)


def errors(tokeniser, reference, estimate):
    """Return the PER's two counts for a network that is certain of the `estimate`."""
    phones = said(estimate)
    targets = tokeniser.targets(phones, 5 * len(phones), RATE)
    if tokeniser is CTC:
        outputs = np.eye(CTC.classes)[np.pad(targets, ((0, 0), (0, 1))).ravel()]
    else:
        outputs = targets / roll.SCALE
        outputs[:, : 3 * len(PHONES)] = 20 * outputs[:, : 3 * len(PHONES)] - 10
    options = tokeniser.Options()
    label = notes_to_label(said(reference))
    return decode_and_score(tokeniser, outputs, label, RATE, options, None).scores["per"]


def test_the_phones_fold_into_lee_and_hons_classes():
    assert (len(PHONE_NUMBERS), len(CLASSES), fold([PHONE_NUMBERS["q"]])) == (61, 39, [])
    members = [{name for n, name in PHONES.items() if fold([n]) == [c]} for c in range(39)]
    groups = (
        "aa ao, ah ax ax-h, er axr, hh hv, ih ix, l el, m em, n en nx, ng eng, sh zh, uw ux, "
        "pcl tcl kcl bcl dcl gcl h# pau epi"
    )
    assert sorted(sorted(each) for each in members if len(each) > 1) == sorted(
        sorted(group.split()) for group in groups.split(",")
    )


@pytest.mark.parametrize("tokeniser", [ROLL, CTC])
@pytest.mark.parametrize(
    ("estimate", "edits"),
    [
        ("pau zh ih s s tcl t h#", 0),
        ("h# sh q ix s tcl t h#", 1),
        ("h# sh iy s s tcl t t h#", 2),
        ("q", 8),
    ],
)
def test_the_error_rate_counts_edits_after_folding(tokeniser, estimate, edits):
    assert errors(tokeniser, "h# sh q ix s s tcl t h#", estimate) == (edits, 8)


@given(st.lists(st.sampled_from(list(PHONE_NUMBERS)), min_size=1, max_size=12).map(" ".join))
def test_any_phones_survive_their_label_and_both_decoders(names):
    label = target(names).label
    assert is_speech(label)
    assert label_to_notes(label) == said(names)
    assert errors(ROLL, names, names)[0] == errors(CTC, names, names)[0] == 0


def test_a_tokeniser_takes_its_alphabet_from_the_labels_and_stores_it():
    notes, silence = Target("0.000 1.000 60 64", [], [], 0), Target("", [], [], 0)
    assert roll.Tokeniser.fit([silence, notes]).classes == 6 * 88
    assert roll.Tokeniser.fit([silence, target("s")]).classes == 6 * 61
    assert json_to_tokeniser(json.loads(json.dumps(tokeniser_to_json(CTC)))) == CTC
    for kind in (events, fine_roll):
        with pytest.raises(
            KernscribeError, match="learns keys, not phones; for speech, set system"
        ):
            kind.Tokeniser.fit([target("s")])


def test_a_pitch_shift_keeps_the_phones_and_a_repeat_needs_a_blank():
    tokens = CTC.encode(target("s s iy"))
    assert np.array_equal(CTC.transposed(tokens, Interval(2, 2)), tokens)
    assert CTC.frames_needed(tokens) == 4


def speech_network(variant):
    facts = facts_of(*VARIANTS[variant])
    return build_network(facts | {"tokeniser": facts["tokeniser"] | {"alphabet": "phones"}})


@pytest.mark.parametrize("variant", ["baseline", "everything", "pitch_ctc"])
def test_every_weight_learns_from_phones_and_none_is_for_velocity(variant):
    network, frames = speech_network(variant), torch.tensor([16])
    tokens = network.targets(network.tokeniser.encode(target("h# s s iy aa h#")), 16)
    outputs = network(torch.randn(1, 16, network.features.bins), frames)
    assert outputs.shape[2] == (62 if variant == "pitch_ctc" else 6 * 61)
    steps = torch.tensor([len(tokens)])
    network.loss(outputs, frames, torch.from_numpy(tokens).long()[None], steps).backward()
    for name, weight in network.named_parameters():
        assert "velocity" not in name
        assert 0 < weight.grad.norm() < np.inf, name


def test_the_harmonic_front_end_is_refused():
    with pytest.raises(KernscribeError, match="front_end: phones have no harmonics; use plain"):
        speech_network("harmonic")
