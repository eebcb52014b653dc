import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import pep_models as pm
from pep_models.methods import bounds, known
from tests.support import EXAMPLE, SAMPLES

SAVED = pm.Comparison.load(SAMPLES / "results.csv")


def test_the_table_fits_100_columns_and_ends_with_the_verdicts(cli):
    long_name = "heavy-ball:step=1.23456789,0.987654321:momentum=0.123456789"
    status, out, err = cli(
        f"compare prox-item prox-tmm ista fista gd ogm {long_name} -k 1..4", EXAMPLE
    )
    assert (status, err) == (0, "")
    assert max(map(len, out.splitlines())) <= 100
    assert out.splitlines()[-6].split() == ["ista", "0.81^k", "4", "4.559", "held", "(exact)"]


@pytest.mark.parametrize(
    ("kind", "factor", "status", "words"),
    [
        ("exact", 1.00001, 1, "FAILED CHECK"),
        ("exact", 0.99999, 1, "FAILED CHECK"),
        ("upper", 0.99999, 1, "FAILED CHECK"),
        ("upper", 2, 0, "held (upper bound)"),
        ("conjectured", 0.99999, 0, "conjecture refuted"),
        ("conjectured", 1, 0, "held (conjectured)"),
    ],
)
def test_a_value_is_judged_by_the_kind_of_its_closed_form(
    kind, factor, status, words, cli, monkeypatch
):
    monkeypatch.setattr(known, "closed_form", lambda *case: (0.81 * factor, kind))
    ended = cli("compare ista -k 1")
    assert (ended.status, words in ended.out) == (status, True)


def test_a_value_below_the_floor_fails(cli, monkeypatch):
    monkeypatch.setattr(bounds, "floor", lambda q, calls: 0.82)
    status, _, err = cli("compare fista -k 1")
    assert (status, "below the floor" in err) == (1, True)


def test_control_characters_do_not_reach_the_terminal():
    assert "\x1b" not in repr(
        pm.Comparison([replace(SAVED[1], method="\x1b[2J", message="\x1b[H")])
    )


def test_the_plot_marks_doubtful_cells_and_its_lines_differ_in_grey():
    doubtful = [replace(SAVED[1], k=5, status="inaccurate"), replace(SAVED[1], k=6, value=None)]
    figure = pm.Comparison([*SAVED, *doubtful]).plot()
    legend = figure.legends[0]
    assert [text.get_text() for text in legend.get_texts()][-2:] == ["doubtful", "no value"]
    assert len({(line.get_marker(), line.get_linestyle()) for line in legend.get_lines()}) == 6
    assert [axes.get_yscale() for axes in figure.axes] == ["log"] * 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_plot_draws_saved_results(name, start, cli):
    assert cli(f"plot --out {name}", SAMPLES / "results.json").status == 0
    assert Path(name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("question", "shown"),
    [
        ("prox-tmm -k 2", None),
        ("prox-tmm -k 1,2", None),
        ("prox-tmm -k 1..6", "0.467544^k"),
        ("ista -q 0 --metric gap -k 1..12", "k^-1"),
        ("accelerated-proximal-point -k 2..16..2", "k^-2"),
    ],
)
def test_a_rate_or_a_power_is_shown_only_where_the_horizons_support_it(question, shown, cli):
    verdict = cli(f"compare {question}").out.partition("Verdict")[2]
    assert verdict.splitlines()[-1].split()[1] == shown if shown else "trend" not in verdict


def test_a_notebook_gets_tables_in_which_a_name_stays_text():
    name = "<script>$x$</script> & co"
    results = pm.Comparison([replace(SAVED[1], method=name)])
    rates = pm.Rates([replace(pm.rate("ista", 0.1), method=name)])
    for shown in (results, results[0], rates, rates[0]):
        table = ElementTree.fromstring(shown._repr_html_())
        cells = [cell.text for cell in table.iter("td")]
        assert (cells[0], "certified" in cells, "$" in shown._repr_html_()) == (name, True, False)


def test_a_wide_interval_confirms_no_formula_and_no_least():
    wide = replace(SAVED[1], status="bounded", lower=0.1, upper=0.9, value=0.9, floor=None)
    wide = replace(wide, closed_form=0.5, closed_form_kind="conjectured")
    table = repr(pm.Comparison([wide, replace(wide, method="other", upper=0.8, value=0.8)]))
    assert ("not refuted" in table, "held" in table) == (True, False)
    assert "Least: other (of the values shown; it is not proved" in table


def test_varied_rates_name_the_least(cli):
    assert "\nLeast: ista:step=1.5\n" in cli("rate ista --vary step=1,1.5,1.99 -j 1").out


@pytest.mark.parametrize(("method", "is_short"), [("extragradient -k 5", True), ("ista", False)])
def test_an_instance_that_falls_short_of_the_upper_bound_says_so(method, is_short, cli):
    words = " ".join(cli(f"instance {method}").out.split())
    assert ("only a lower bound" in words) == is_short


def test_a_latex_table_compiles_whatever_the_names():
    names = ["m:α=1:λ=2:Γ=3:µ=4:ο=5:ϵ=6", "é ą ð 方法 x₁ √ №"]
    pm.Comparison([replace(SAVED[1], method=name) for name in names]).save("table.tex")
    table = Path("table.tex").read_text(encoding="utf-8")
    assert r"m:$\alpha$=1:$\lambda$=2:$\Gamma$=3:$\mu$=4" in table
    assert {character for character in table if not character.isascii()} == {"é"}
    if shutil.which("pdflatex"):
        page = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        assert (
            subprocess.run(["pdflatex", "-halt-on-error", page], capture_output=True).returncode
            == 0
        )
