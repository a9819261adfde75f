"""``kernscribe notate``: a score for each MIDI file."""

from argparse import Namespace
from functools import partial

from kernscribe.cli.outputs import write_scores
from kernscribe.instruments import find_instrument
from kernscribe.io.midi.reader import MIDI_SUFFIXES
from kernscribe.notation.notate import analyse_midi


def main(arguments: Namespace) -> int:
    instrument = None if arguments.instrument is None else find_instrument(arguments.instrument)
    analyse = partial(analyse_midi, instrument=instrument)
    return write_scores(arguments.performances, arguments, analyse, MIDI_SUFFIXES)
