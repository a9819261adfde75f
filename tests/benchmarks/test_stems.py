from hypothesis import given
from hypothesis import strategies as st

from benchmarks.stems import fragment_spans


@given(st.integers(3, 200))
def test_fragments_hold_every_bar_once_and_are_as_long_as_those_of_training(bars):
    spans = [range(*span) for span in fragment_spans(bars)]
    assert [bar for span in spans for bar in span] == list(range(bars))
    assert all(3 <= len(span) <= 6 for span in spans)
