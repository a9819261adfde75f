"""Files of several scores, and files in formats that are not read."""

import io
import shutil
import zipfile

import pytest

from kernscribe import ScoreError, clean_file
from kernscribe.cli import clean, compare
from kernscribe.cli.parser import build_parser
from pipeline.clean import with_conversion_findings
from pipeline.source import File, to_kern
from tests.helpers.reading import FAULTS, voices

TUNES = FAULTS / "two-tunes.abc"


def zipped(name):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w") as archive:
        archive.writestr(name, "<museScore/>")
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ((FAULTS / "daw-4-4.mid").read_bytes(), "is a MIDI file.*`kernscribe notate`"),
        ((FAULTS / "one-note.mei").read_bytes(), "is MEI; convert it to MusicXML"),
        ((FAULTS / "one-note.mei").read_text().encode("utf-16"), "is MEI"),
        (b"%PDF-1.7\n", "is a PDF.*optical music recognition"),
        (b"\x89PNG\r\n", "is an image"),
        (b"fLaC\0\0", "is a recording.*`kernscribe transcribe`"),
        (zipped("song.mscx"), "is a MuseScore file"),
        (b'\\version "2.24.0"\n{ c }', "is LilyPond source"),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("name", ["a.krn", "a.xml"])
def test_other_formats_are_named_whatever_the_file_is_called(data, message, name, tmp_path):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ScoreError, match=message):
        clean_file(tmp_path / name)


def test_clean_file_warns_that_it_reads_one_tune():
    with pytest.warns(UserWarning, match="holds 2 tunes"):
        assert voices(clean_file(TUNES).score) == ["4c 4d / 4e 4f / 2g"]


def run(module, *arguments):
    return module.main(build_parser().parse_args([*map(str, arguments)]))


def test_clean_writes_a_score_for_each_tune(tmp_path, capsys):
    assert run(clean, "clean", TUNES, "-o", f"{tmp_path}/") == 0
    scores = {path.name: voices(clean_file(path).score) for path in tmp_path.iterdir()}
    assert scores == {
        "two-tunes-1.krn": ["4c 4d / 4e 4f / 2g"],
        "two-tunes-2.krn": ["4g 4f / 4e 4d / 2c"],
    }
    run(clean, "clean", TUNES)
    assert capsys.readouterr().out.count("!!!!SEGMENT: two-tunes-") == 2


def test_a_numbered_score_replaces_no_other(tmp_path, capsys):
    other = shutil.copy(FAULTS / "accidentals.abc", tmp_path / "two-tunes-2.abc")
    assert run(clean, "clean", other, TUNES, "-o", tmp_path / "out") == 1
    assert "another file has this name" in capsys.readouterr().err
    assert clean_file(tmp_path / "out/two-tunes-2.krn").score.reference("OTL") == "Evening song"


def test_compare_reads_abc(capsys):
    run(compare, "compare", FAULTS / "accidentals.abc", FAULTS / "accidentals.abc", "--json")
    assert '"wer": 0.0' in capsys.readouterr().out


def source_stage(path, data=None, **options):
    return to_kern(File("a", "folder:a", data or path.read_bytes(), path.suffix), **options)[1]


def test_the_pipeline_takes_tunes_as_works_and_movements_as_one_work():
    assert [(f.score, f.movement_of) for f in source_stage(TUNES)] == [
        ("a/tune1", None),
        ("a/tune2", None),
    ]
    assert "holds 2 tunes" in source_stage(TUNES, split=False)[0].refusal
    path = FAULTS / "tremolo.musicxml"
    text = path.read_text()
    measures = text[text.index("<measure") : text.index("</part>")]
    files = source_stage(path, text.replace(measures, measures * 2).encode())
    assert [(f.score, f.movement_of) for f in files] == [("a/movement1", "a"), ("a/movement2", "a")]
    assert [f.reason for f in with_conversion_findings([], files[1]._asdict())] == ["tremolo"]
