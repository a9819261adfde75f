"""``kernscribe notate``: a score for each MIDI file."""

from argparse import Namespace
from functools import partial

from kernscribe.cli.outputs import write_scores
from kernscribe.io.midi.reader import MIDI_SUFFIXES
from kernscribe.notation.notate import analyse_midi
from kernscribe.notation.revision import parse_revision


def main(arguments: Namespace) -> int:
    revision = parse_revision(
        instrument=arguments.instrument, start=arguments.start, end=arguments.end
    )
    analyse = partial(analyse_midi, revision=revision)
    return write_scores(arguments.performances, arguments, analyse, MIDI_SUFFIXES)
