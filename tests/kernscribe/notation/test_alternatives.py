import re
import shlex

import pytest

import kernscribe
from kernscribe.cli import build_parser, notate
from kernscribe.instruments import PIANO
from kernscribe.notation.analysis import Analysis, Part
from tests.helpers.playing import played, waltz, write_midi


def command(*arguments):
    return notate.main(build_parser().parse_args(["notate", *map(str, arguments)]))


@pytest.fixture
def take(tmp_path):
    return write_midi(tmp_path / "take.mid", played(waltz(4), rubato=0.1))


def test_the_alternatives_differ_and_their_options_give_each_again():
    analysis = Analysis([Part(played(waltz(4)), PIANO)], "Waltz")
    found = analysis.alternatives(3, key="G")
    assert found[0].score == analysis.notate(key="G")
    assert (str(found[0].meter), found[0].pickup) == ("3/4", 1)
    assert len({kernscribe.score_to_kern(each.score) for each in found}) == 3
    assert all(analysis.notate(**each.options) == each.score for each in found)


def test_the_command_lists_the_options_that_give_each_file_again(take, tmp_path, capsys):
    assert command(take, "--alternatives", 2, "--instrument", "harp", "-o", tmp_path / "out") == 0
    listing = r"(.*): meter \d+/\d+, tempo [\d.]+, pickup [\d/]+ \((.*)\)"
    lines = [re.fullmatch(listing, line) for line in capsys.readouterr().out.splitlines()]
    assert [line[1] for line in lines] == [str(tmp_path / f"out/take-{n}.krn") for n in (1, 2)]
    command(take, *shlex.split(lines[1][2]), "-o", tmp_path / "again.krn")
    assert (tmp_path / "again.krn").read_text() == (tmp_path / "out/take-2.krn").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--alternatives 2", "name a folder with -o"),
        ("--alternatives 2 -o a.pdf", "name a folder with -o"),
        ("--alternatives 0 -o out", "from 1 to 20"),
        ("--pickup soon", "a pickup is a number"),
        ("--instrument kazoo", "no instrument called 'kazoo'"),
    ],
)
def test_bad_options_are_refused_before_any_file_is_read(options, message):
    with pytest.raises(kernscribe.KernscribeError, match=message):
        command("missing.mid", *options.split())


def test_a_pickup_may_be_a_fraction(tmp_path):
    take = write_midi(tmp_path / "take.mid", played([(2.5, 0.5, 74), *waltz(8)[1:]]))
    command(take, "--meter", "3/4", "--pickup", "1/2", "-o", tmp_path / "a.krn")
    assert kernscribe.clean_file(tmp_path / "a.krn").score.bars[0].length == 0.5
