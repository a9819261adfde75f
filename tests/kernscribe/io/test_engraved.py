from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import kernscribe
from kernscribe.cleaning import kern_to_score
from kernscribe.io.midi.reader import read_midi
from kernscribe.io.svg import score_to_svg
from tests.helpers.scores import kern

FAULTS = Path(__file__).parents[2] / "fixtures/faults"
TUNE = kern_to_score(
    kern("**kern / *M3/4 / *MM60 / 4c / =1 / 12d / 12e / 12f / [2g / =2 / 4g] / 4r / 4a / *-")
)


def drawn_times(engraving):
    groups = (g for page in engraving.pages for g in ElementTree.fromstring(page).iter())
    return [engraving.times[g.get("id")] for g in groups if g.get("class") == "note"]


def test_each_drawn_note_is_placed_by_the_tempo_and_a_tie_sounds_once():
    engraving = kernscribe.engrave(TUNE)
    onsets = [onset for onset, _ in drawn_times(engraving)]
    assert onsets == pytest.approx([0, 1, 4 / 3, 5 / 3, 2, 4, 6])
    assert [note[:3] for note in engraving.notes[-2:]] == [(2, 5, 67), (6, 7, 69)]


def test_a_transcription_follows_the_recording_and_goes_on_past_its_last_time():
    engraving = kernscribe.engrave(replace(TUNE, times=((0, 10), (2, 11), (6, 19))))
    assert drawn_times(engraving)[4:] == [(11, 15), (15, 17), (19, 20)]


@pytest.mark.parametrize("name", ["daw-meter-change", "daw-four-bars-rest", "daw-chords"])
def test_the_notes_of_a_midi_file_light_up_when_they_are_played(name):
    played = {round(n.onset, 2) for n in read_midi(FAULTS / f"{name}.mid").performance.notes}
    engraving = kernscribe.engrave(kernscribe.notate(FAULTS / f"{name}.mid"), width=400)
    drawn = [onset for onset, _ in drawn_times(engraving)]
    assert max(min(abs(onset - each) for each in drawn) for onset in played) < 0.02


def test_threads_that_engrave_at_once_give_the_same_bytes():
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(score_to_svg, [TUNE] * 6)) == {score_to_svg(TUNE)}
