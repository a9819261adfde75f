"""What the manual links to, names and tells a reader to type exists and works."""

import importlib.util
import re
import shlex
from contextlib import chdir

import pytest
import torch
from ruamel.yaml import YAML

import kernscribe
from benchmarks.examples import COMMANDS
from kernscribe.cli import build_parser
from kernscribe.features.spectrogram import SpectrogramSettings
from kernscribe.project.params import Params
from model.training.params import Recipe
from tests.helpers import interface, manual
from tests.helpers.imports import ROOT

FLAGS = {line.split()[1] for line in interface.flags()} - {"-h", "--help"}
each_page = pytest.mark.parametrize("page", manual.PAGES, ids=lambda page: page.name)


@each_page
def test_links_and_anchors_exist(page):
    for link in re.findall(r'(?:\]\(|src=")(?!https?:)([^)"]+)', manual.prose(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in manual.anchors(target), link


def test_pages_that_the_code_names_exist():
    folders = ("kernscribe", "pipeline", "model", "benchmarks", "scripts")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    for file in [*files, "params.yaml", "pyproject.toml", "Makefile"]:
        for name in re.findall(r"docs/[\w/]+\.\w+", manual.read(file)):
            assert (ROOT / name).exists(), (file, name)


def test_the_readme_lists_every_page_and_the_tests_that_ci_runs():
    readme = manual.read("README.md")
    assert all(f"(docs/{page.name})" in readme for page in ROOT.glob("docs/*.md"))
    assert manual.read(".ci/run").splitlines()[-1] in manual.code("README.md")


def test_the_readme_s_figures_are_those_of_the_results():
    figures = re.findall(r"\d+\.\d+", manual.read("README.md").split("## ")[1])
    assert figures
    assert set(figures) <= set(re.findall(r"\d+\.\d+", manual.read("docs/results.md")))


@each_page
def test_commands_exist(page):
    for line in manual.shell_lines(page):
        if command := re.search(r"(?:^|\| )kernscribe (.+)", line):
            words = shlex.split(command[1], comments=True)
            build_parser().parse_args(words)
            assert all((ROOT / word).exists() for word in words if word.startswith("examples/"))
    code = manual.code(page)
    for target in re.findall(r"^make ([\w-]+)", code, re.MULTILINE):
        assert f"\n{target}:" in manual.read("Makefile")
    for module in re.findall(r"python -m ([\w.]+)", code):
        assert importlib.util.find_spec(module), module


@each_page
def test_flags_exist(page):
    benchmarks = "".join(map(manual.read, ROOT.glob("benchmarks/*.py")))
    for flag in re.findall(r"^--[\w-]+", manual.code(page), re.MULTILINE):
        assert flag in FLAGS or f'"{flag}"' in benchmarks, flag


def test_every_flag_and_public_name_is_described():
    described = set(manual.code("docs/commands.md").split())
    assert not (FLAGS | set(kernscribe.__all__)) - described


def test_the_guide_prints_the_command_of_each_picture():
    guide = manual.read("docs/guide.md")
    for name, command in COMMANDS.items():
        before = guide[: guide.index(f"pictures/{name}.png")]
        assert before.rpartition("```sh\n")[2].startswith(f"{command} -o ")


def test_the_python_example_runs(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    with chdir(tmp_path):
        exec(manual.blocks("docs/commands.md", "python")[0], {})
    assert "<beats>3</beats>" in (tmp_path / "tune.musicxml").read_text("utf-8")
    assert (tmp_path / "elise.pdf").read_bytes().startswith(b"%PDF")


def test_the_tutorial_s_system_gets_a_gradient(tmp_path):
    (source,), (section,) = (manual.blocks("docs/tutorial.md", kind) for kind in ("python", "yaml"))
    text = manual.read("params.yaml").replace("system: rows", "system: tiny") + section
    assert list(YAML(typ="safe").load(text)["systems"])[-1] == "tiny"
    (tmp_path / "params.yaml").write_text(text, "utf-8")
    params, module = Params(tmp_path / "params.yaml"), {}
    exec(source, module)
    kind, features = module["Network"], params.of_system("features", SpectrogramSettings)
    assert params.of_system("training", Recipe).steps
    tokeniser = kind.tokeniser_type(1, ("4", "c"))
    network = kind(params.of_system("network", kind.Params), features, tokeniser)
    frames, tokens = torch.tensor([8]), torch.tensor([[[1], [2]]])
    outputs = network(torch.rand(1, 8, features.bins), frames)
    network.loss(outputs, network.output_frames(frames), tokens, torch.tensor([2])).sum().backward()
    assert all(weight.grad.any() for weight in network.hidden_matrices())
