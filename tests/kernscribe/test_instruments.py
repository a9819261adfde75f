import pytest

from kernscribe import KernscribeError
from kernscribe.instruments import INSTRUMENTS, find_instrument, instrument_for_program


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("Clarinet in B♭", "clarinet"),
        ("B-flat clarinet", "clarinet"),
        ("clarinet_bb", "clarinet"),
        ("A clarinet", "clarinet-in-a"),
        (" ALTO SAX ", "alto-saxophone"),
        ("tenor-sax", "tenor-saxophone"),
        ("tenor", "tenor"),
        ("French horn", "horn"),
        ("doublebass", "double-bass"),
        ("bass", "bass"),
        ("Violoncello", "cello"),
    ],
)
def test_an_instrument_is_found_as_people_write_it(text, key):
    assert find_instrument(text) is INSTRUMENTS[key]


def test_every_listed_name_finds_its_own_instrument():
    assert all(find_instrument(key) is instrument for key, instrument in INSTRUMENTS.items())


@pytest.mark.parametrize("text", ["kazoo", "", "in"])
def test_an_unknown_instrument_lists_the_known_ones(text):
    with pytest.raises(KernscribeError, match=r"no instrument called .*choose one of piano, "):
        find_instrument(text)


def test_every_midi_program_has_an_instrument_that_keeps_it():
    assert [instrument_for_program(n).program for n in range(128)] == list(range(128))
    names = [instrument_for_program(n).name for n in (1, 33, 41, 48, 65, 71, 73)]
    assert ", ".join(names) == "Piano, Bass, Viola, Strings, Alto Saxophone, Clarinet in B♭, Flute"
