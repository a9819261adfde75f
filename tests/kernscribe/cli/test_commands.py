import json
import subprocess
import sys

import pytest

from kernscribe import clean_kern, score_to_kern
from kernscribe.project.storage.layout import TABLES
from tests.helpers.browser import open_page
from tests.helpers.project import ALL_STAGES, Project
from tests.helpers.scores import kern
from tests.kernscribe.io.test_reading import PIECE

FAULTY = kern("**kern / *M2/4 / =1 / [2c / =2 / 2d / =3 / oops / *-")


@pytest.fixture
def here(tmp_path):
    (tmp_path / "a.krn").write_text(PIECE)
    (tmp_path / "b.krn").write_text(FAULTY)
    return Project(tmp_path)


def test_clean_prints_the_score_and_reports_apart(here):
    done = here.call("kernscribe", "clean", "b.krn")
    assert (done.returncode, done.stdout) == (0, score_to_kern(clean_kern(FAULTY).score))
    assert done.stderr.splitlines() == [
        "b.krn:4: bar 1 repaired: removed an unclosed tie from C4 in voice 1",
        "b.krn:8: bar 3 lost: 'oops' has no duration",
    ]


def test_clean_goes_on_past_a_bad_file(here):
    done = here.call(
        "kernscribe", "clean", "a.krn", "absent.krn", "b.krn", "-o", "out", "--keep-chords"
    )
    assert done.returncode == 1
    assert "error: absent.krn: cannot be read: No such file or directory" in done.stderr
    assert sorted(path.name for path in (here / "out").iterdir()) == ["a.krn", "b.krn"]
    assert "4f 4a" in (here / "out/a.krn").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["clean", "a.krn", "-o", "a.krn"], "must not replace an input"),
        (["clean", "a.krn", "b.krn", "-o", "c.krn"], "several files need a folder"),
        (["clean", "a.krn", "./a.krn", "-o", "out"], "two files have this name"),
        (["clean", "a.krn", "-o", "b.krn/c"], "b.krn"),
        (["clean", "."], "cannot be read: Is a directory"),
        (["compare", "a.krn", "absent.xml"], "absent.xml: cannot be read"),
        (["inspect"], "this is no kernscribe project"),
        (["init", "."], "is not an empty folder"),
    ],
)
def test_refusals_change_nothing(here, arguments, message):
    before = here.checksums(".")
    done = here.call("kernscribe", *arguments)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert message in done.stderr.splitlines()[-1]
    assert here.checksums(".") == before


def test_compare(here):
    (here / "c.krn").write_text(PIECE.replace("2g", "2a"))
    figures = json.loads(here.output("kernscribe", "compare", "a.krn", "c.krn", "--json"))
    assert (figures["wer"], figures["errors"]["pitch"]) == (12.5, 12.5)
    assert figures["mv2h_parts"]["multi_pitch"] == pytest.approx(100 * 5 / 6, abs=1e-3)
    parts = figures["mv2h_parts"]
    four = (parts["multi_pitch"] + parts["voice"] + parts["meter"] + parts["value"]) / 4
    assert figures["mv2h_no_harmony"] == pytest.approx(four, abs=1e-3)
    assert "mv2h                100.00" in here.output("kernscribe", "compare", "a.krn", "a.krn")


def test_clean_and_compare_load_none_of_the_training_libraries():
    code = "import sys, kernscribe.commands.clean, kernscribe.commands.compare; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"torch", "dvc", "pandas", "pyarrow", "pydantic"} & set(loaded.stdout.split())


def test_inspect_summarises_every_stage(prepared, trained):
    assert "train      not run yet" in prepared.output("kernscribe", "inspect")
    summary = trained.output("kernscribe", "inspect")
    assert [line.split()[0] for line in summary.splitlines() if line[0] != " "] == list(
        ALL_STAGES[1:]
    )
    assert "8 scores, 56 bars read, 0 lost" in summary


def test_inspect_shows_a_stage_s_tables(trained, tmp_path):
    shown = trained.output("kernscribe", "inspect", "augment", "-n", "0")
    assert str(TABLES["performances"][1]) in shown
    assert all(name in shown for name in trained.table("samples").id)
    trained.output("kernscribe", "inspect", "markings", "-o", tmp_path / "m.csv")
    assert (tmp_path / "m.csv").read_text().splitlines()[1].startswith("piece0,1,150.0,marking")
    assert "try 'fragment'" in trained.call("kernscribe", "inspect", "fragmnet").stderr


@pytest.mark.parametrize(("split", "images"), [("train", 2), ("test", 3)])
def test_a_sample_s_page_in_a_browser(trained, chromium, split, images, tmp_path):
    sample = trained.table("index").query("split == @split").iloc[0]
    trained.output("kernscribe", "inspect", sample.id, "-o", tmp_path / "page.html")
    page = open_page(chromium, tmp_path / "page.html", tmp_path)
    assert page["title"] == sample.id
    assert [width > 100 for width in page["images"]] == [True] * images
    assert [(sound["playable"], sound["error"]) for sound in page["sounds"]] == [
        ("probably", False)
    ]
    assert set(page["sources"]) == {"data"}
    assert sample.label.split("\n")[0] in page["text"]


def test_users_text_stays_text(project, chromium, tmp_path):
    markup = "<script>alert(1)</script><img src=x>"
    path = project / "scores/piece0.krn"
    path.with_name("<b>x.krn").write_text(f"!!!COM: {markup}\n{path.read_text()}")
    project.run(*ALL_STAGES[1:8])
    sample = project.table("index").query("score == '<b>x'").id.iloc[0]
    project.output("kernscribe", "inspect", sample, "-o", tmp_path / "page.html")
    page = open_page(chromium, tmp_path / "page.html", tmp_path)
    assert (page["scripts"], len(page["images"])) == (0, 2)
    assert markup in page["text"]
    assert sample in page["text"]
