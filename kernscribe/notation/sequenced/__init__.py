"""MIDI from a sequencer or a notation program, whose own bars and instruments are kept.

`parts` groups a file's tracks by instrument, and `grid` gives the rhythm that the file states:
`alignment` and `coincidence` decide whether the notes lie on the file's grid at all, `snapping`
finds their written places and lengths, `barlines` and `tempos` tidy the file's own maps, and
`downbeats` finds the bars of a file that has no time signature.
"""
