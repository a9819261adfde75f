from pathlib import Path

import pytest
from ruamel.yaml import YAML

from kernscribe import CleanOptions, KernscribeError
from kernscribe.cli import build_parser, inspect
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Params
from model.systems.roman2019 import NetworkParams
from model.training.params import Recipe
from pipeline.segmentation.fragments import FragmentParams

TEXT = (Path(__file__).parents[3] / "params.yaml").read_text()


def load(tmp_path, *changes, encoding="utf-8"):
    text = TEXT
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    (tmp_path / "params.yaml").write_text(text, encoding)
    return Params(tmp_path / "params.yaml")


def validate(params):
    params.chosen("fragment", FragmentParams)
    params.get("clean", CleanOptions)
    params.of_system("features", SpectrogramSettings)
    params.of_system("training", Recipe)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("min_bars:", "min_bar:", "fragment.min_bar: unknown key; did you mean 'min_bars'?"),
        (
            "keep_chords:",
            "keep_chord:",
            "clean.keep_chord: unknown key; did you mean 'keep_chords'?",
        ),
        ("\nfragment:", "\nfragmnet:", "fragmnet: unknown key; did you mean 'fragment'?"),
        (
            "    network:",
            "    netwrok:",
            "systems.rows.netwrok: unknown key; did you mean 'network'?",
        ),
        (
            "corpus: chorales",
            "corpus: quartet",
            "corpus: 'quartet' is not under corpora; did you mean",
        ),
        ("stride: 1", "stride: 0", "fragment.stride: Input should be greater than 0, not 0"),
        ("min_bars: 3", "min_bars: 9", "fragment: min_bars (9) is above max_bars (6)"),
        ("hop: 512", "hop: -1", "systems.rows.features: hop must be positive, not -1"),
        (
            "repeats: skip",
            "repeats: no",
            "clean.repeats: Input should be 'skip', 'play' or 'written'",
        ),
        ("seed: 0", "seed: [", "line"),
    ],
)
def test_a_mistake_is_named(old, new, message, tmp_path):
    with pytest.raises(KernscribeError, match=r"params\.yaml: ") as error:
        validate(load(tmp_path, (old, new)))
    assert message in str(error.value)


def test_the_file_may_be_saved_as_utf16(tmp_path):
    assert load(tmp_path, encoding="utf-16").get("tempo.synonyms.Mässig", str) == "Moderato"


@pytest.mark.parametrize(
    ("corpus", "batch", "dropout", "doubling"),
    [("chorales", 4, 0.2, False), ("quartets", 16, 0.1, True)],
)
def test_roman2019_has_the_paper_s_values(corpus, batch, dropout, doubling, tmp_path):
    params = load(
        tmp_path, ("corpus: chorales", f"corpus: {corpus}"), ("system: rows", "system: roman2019")
    )
    network, recipe = (
        params.of_system("network", NetworkParams),
        params.of_system("training", Recipe),
    )
    assert network == NetworkParams(
        filters=16, units=1024, layers=2, dropout=dropout, frame_doubling=doubling
    )
    assert (recipe.batch_size, recipe.optimizer, recipe.momentum, recipe.clip_norm) == (
        batch,
        "sgd",
        0.9,
        400,
    )
    assert recipe.total_steps(10) == 1000
    rates = [recipe.rate(step, 1000, 10) for step in (0, 9, 10, 499, 500)]
    assert rates == pytest.approx([3e-4, 3e-4, 3e-4 / 1.1, 3e-4 / 1.1**49, 3e-4])


def test_inspect_prints_the_values_in_force(tmp_path, monkeypatch, capsys):
    load(tmp_path, ("corpus: chorales", "corpus: quartets"), ("{default: 2400,", "{default: 300,"))
    monkeypatch.chdir(tmp_path)
    inspect.main(build_parser().parse_args(["inspect", "params"]))
    shown = YAML(typ="safe").load(capsys.readouterr().out)
    assert (list(shown["corpora"]), list(shown["systems"])) == (["quartets"], ["rows"])
    assert shown["systems"]["rows"]["training"]["steps"] == 14000
    assert (shown["size"], shown["fragment"]["segments"]["hop"]) == ("paper", 5)


@pytest.mark.parametrize(
    ("corpus", "size", "bonus"),
    [("chorales", "paper", 1), ("chorales", "small", 2), ("own", "paper", 3), ("own", "small", 4)],
)
def test_an_entry_of_a_choice_may_be_a_choice(corpus, size, bonus, tmp_path):
    nested = "{default: 3, chorales: {default: 1, small: 2}, small: {default: 5, own: 4}}"
    params = load(
        tmp_path,
        ("corpus: chorales", f"corpus: {corpus}"),
        ("size: {default: paper,", f"size: {{default: {size},"),
        ("row_bonus: 2.3", f"row_bonus: {nested}"),
    )
    assert params.in_force()["systems"]["rows"]["decoding"]["row_bonus"] == bonus


def test_a_misspelt_entry_of_an_inner_choice_is_refused(tmp_path):
    params = load(tmp_path, ("row_bonus: 2.3", "row_bonus: {default: {default: 1, smal: 2}}"))
    with pytest.raises(KernscribeError, match=r"bonus\.default\.smal: .* did you mean 'small'"):
        params.in_force()
