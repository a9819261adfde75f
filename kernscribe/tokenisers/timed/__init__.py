"""What the ``notator`` system reads and writes. It turns timed notes into a score, with no audio.

`onsets` groups the notes into rows, and `inputs` describes each to the network, with phases from
`pulse`. `scales` judges their rhythm at each scale of the note values. `written` reads a label's
notes and rests, and `tokeniser` lays out the network's heads.
"""
