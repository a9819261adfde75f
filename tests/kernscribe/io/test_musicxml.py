import io
import zipfile

import pytest
from music21 import instrument, meter, note, stream, tempo
from music21.musicxml.m21ToXml import GeneralObjectExporter

from kernscribe import ScoreError, clean_file
from kernscribe.io.kern.labels import score_to_label
from tests.helpers.scores import label


@pytest.fixture(scope="module")
def xml():
    """A clarinet in B flat, with written D and F sharp, over a cello."""
    score = stream.Score()
    for player, names in (
        (instrument.Clarinet(), ["D5", "F#5"]),
        (instrument.Violoncello(), ["C3", "G2"]),
    ):
        part = stream.Part([player, tempo.MetronomeMark(number=72), meter.TimeSignature("2/4")])
        part.append([note.Note(name) for name in names])
        part.atSoundingPitch = False
        score.insert(0, part)
    return GeneralObjectExporter(score).parse().decode()


def zipped(text):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("score.xml", text)
    return data.getvalue()


@pytest.mark.parametrize(
    ("name", "encode"),
    [("a.musicxml", str.encode), ("A.XML", lambda text: text.encode("utf-16")), ("a.mxl", zipped)],
)
def test_musicxml_comes_in_at_concert_pitch(xml, name, encode, tmp_path):
    (tmp_path / name).write_bytes(encode(xml))
    score = clean_file(tmp_path / name).score
    assert score_to_label(score) == label("4C | 4cc / 4GG | 4ee")
    assert score.tempos == (72,)


def test_a_line_break_in_a_part_s_name_breaks_nothing(xml, tmp_path):
    (tmp_path / "a.xml").write_text(xml.replace(">Clarinet<", ">Clarinet\nin B flat<"))
    cleaned = clean_file(tmp_path / "a.xml")
    assert (cleaned.findings, cleaned.score.voice_names[1]) == ((), "Clarinet in B flat")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"<score-partwise>\n<part>", r"a\.xml:2: is not well-formed XML"),
        (b"<html/>", "is <html>, not MusicXML"),
        (b"PK\x03\x04 cut short", "is a damaged .mxl archive"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "defines XML entities"),
        (zipped(" " * 2**26 + "<a/>"), "unpacks to more than 64 MB"),
    ],
    ids=range(5),
)
def test_bad_musicxml(data, message, tmp_path):
    (tmp_path / "a.xml").write_bytes(data)
    with pytest.raises(ScoreError, match=message):
        clean_file(tmp_path / "a.xml")
