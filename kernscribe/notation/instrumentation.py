"""Say which instruments play a score that already exists."""

from dataclasses import replace

from kernscribe.instruments import Instrument, one_staff
from kernscribe.score import Score


def with_instrument(score: Score, instrument: Instrument) -> Score:
    """Return the score with every voice played by an instrument, and named after it.

    The two voices of a score for a keyboard become its staves. Otherwise several voices are
    numbered from the top, as in "Violin 1".
    """
    count = score.voice_count
    if count == instrument.staves == 2:
        return replace(score, voice_names=(), grand_staff=True, instruments=(instrument,) * 2)
    names = [f"{instrument.name} {count - voice}" for voice in range(count)]
    return replace(
        score,
        voice_names=tuple(names) if count > 1 else (instrument.name,),
        grand_staff=False,
        instruments=(one_staff(instrument),) * count,
    )


def at_concert_pitch(score: Score) -> Score:
    """Return the score with its transposing instruments printed as they sound."""
    return replace(score, instruments=tuple(each.at_concert_pitch() for each in score.instruments))
