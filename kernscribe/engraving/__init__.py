"""How a score is set on the page, whatever the format: clefs, beams, tuplets, accidentals."""
