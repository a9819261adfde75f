"""``kernscribe notate``: a score for each MIDI file or saved transcription."""

from argparse import Namespace
from functools import partial

from kernscribe.cli.outputs import read_options, write_scores
from kernscribe.io.midi.reader import MIDI_SUFFIXES
from kernscribe.notation.notate import analyse_notes
from kernscribe.notation.saved import SUFFIX


def main(arguments: Namespace) -> int:
    options = read_options(arguments)
    analyse = partial(analyse_notes, revision=options.revision)
    return write_scores(
        arguments.performances, arguments, options, analyse, (*MIDI_SUFFIXES, SUFFIX)
    )
