"""The manual's examples run and print what it shows, and its links lead somewhere."""

import doctest
import re
import shutil
from pathlib import Path

import pytest

import pep_models as pm
from pep_models.checker.classes import KINDS
from pep_models.checker.measures import QUANTITIES
from pep_models.methods.catalogue import CATALOGUE
from pep_models.results.records import RATES, WORST_CASES
from tests.support import ROOT, near

PAGES = [ROOT / "README.md", ROOT / "results" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SLOW_PAGES = ("commands", "gallery", "python", "rates", "tuning")
BLOCK = re.compile(r"^```(console|pycon|python file=(\S+))\n(.*?)^```", re.M | re.S)
NUMBER = r"([+-]?\d+\.\d+(?:e[+-]\d+)?)"
ROUNDING_ERROR = re.compile(r"[+-]\d\.\de-1\d|[+-]0\.0e\+00")


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


def assert_shows(shown, printed):
    """`...` stands for any lines. Multipliers are not unique, so their later digits may differ."""
    shown, printed = (" ".join(ROUNDING_ERROR.sub("0", text).split()) for text in (shown, printed))
    parts = re.split(NUMBER, shown)
    words = [".*?".join(map(re.escape, re.split(r" ?\.\.\. ?", part))) for part in parts[::2]]
    match = re.fullmatch(NUMBER.join(words), printed)
    assert match, f"The page shows:\n{shown}\nThe command prints:\n{printed}"
    assert list(map(float, match.groups())) == near(list(map(float, parts[1::2])), 1e-3)


def run_console(block, cli):
    for example in re.split(r"^\$ ", block, flags=re.M)[1:]:
        line, _, shown = example.partition("\n")
        ended = cli(line.partition(" ")[2] or "compare")
        assert ended.status == 0, ended.err
        assert_shows(shown, ended.out)


def run_python(block, names):
    test = doctest.DocTestParser().get_doctest(block, names, "example", None, 0)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    report = []
    failed, attempted = runner.run(test, out=report.append, clear_globs=False)
    assert attempted and not failed, "".join(report)
    names.update(test.globs)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.slow] if page.stem in SLOW_PAGES else [])
        for page in PAGES
        if BLOCK.search(text_of(page))
    ],
    ids=name_of,
)
def test_examples_print_what_the_page_shows(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    names = {}
    for kind, filename, block in BLOCK.findall(text_of(page)):
        if filename:
            Path(filename).write_text(block, encoding="utf-8")
        elif kind == "console":
            run_console(block, cli)
        else:
            run_python(block, names)


@pytest.mark.parametrize("printed", ["a 1.26e-07 b", "a 1.25e-07 c", "b 1.25e-07 b"])
def test_a_stale_example_is_noticed(printed):
    with pytest.raises(AssertionError):
        assert_shows("a 1.25e-07\n...\nb", printed)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("api", pm.__all__),
        ("catalogue", CATALOGUE),
        ("formats", WORST_CASES[-1].columns + RATES[-1].columns),
        ("problems", [*KINDS, *QUANTITIES]),
    ],
)
def test_reference_pages_leave_nothing_out(page, names):
    text = text_of(ROOT / "docs" / f"{page}.md")
    assert [name for name in names if f"`{name}`" not in text] == []


def test_what_is_trusted_lists_every_file_of_the_checker_with_its_size():
    checker = ROOT / "pep_models" / "checker"
    page = (ROOT / "docs" / "proofs.md").read_text(encoding="utf-8")
    listed = set()
    for files, stated in re.findall(r"^\| (`[\w/]+\.py`[^|]*) \| (\d+) \|", page, re.M):
        paths = [checker / name for name in re.findall(r"`(.*?)`", files)]
        listed.update(paths)
        lines = sum(len(path.read_text(encoding="utf-8").splitlines()) for path in paths)
        assert int(stated) == pytest.approx(lines, rel=0.1)
    assert listed == {path for path in checker.rglob("*.py") if path.name != "__init__.py"}
