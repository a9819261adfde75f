"""A fermata holds the whole ensemble, whichever voices it is printed over."""

from kernscribe.score import Bar, Layer, timed


def share_fermatas(bar: Bar) -> Bar:
    """Return the bar with a fermata on every event that ends together with one that has it."""
    if not bar.has_fermata:
        return bar
    layers = [layer for voice in bar.voices for layer in voice]
    ends = {t + e.duration for layer in layers for t, e in timed(layer) if e.fermata and e.duration}

    def share(layer: Layer) -> Layer:
        return tuple(
            event._replace(fermata=True) if event.duration and t + event.duration in ends else event
            for t, event in timed(layer)
        )

    return bar.map_layers(share)
