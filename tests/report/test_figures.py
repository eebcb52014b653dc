"""Figures that can go into a paper or a notebook as they are, and that claim no more than is so."""

import base64
from dataclasses import replace

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import pep_models as pm
from pep_models.methods.catalogue import CATALOGUE
from tests.support import SAMPLES

SAVED = pm.Comparison.load(SAMPLES / "results.csv")


def colours_of(names):
    legend = pm.Comparison([replace(SAVED[1], method=name) for name in names]).plot().legends[0]
    entries = zip(legend.get_texts(), legend.get_lines(), strict=True)
    return {text.get_text(): line.get_color() for text, line in entries if text.get_text() in names}


def test_a_method_keeps_its_colour_whatever_is_beside_it():
    fixed = colours_of(list(CATALOGUE))
    assert len(set(fixed.values())) == len(CATALOGUE)
    names = ["my.py::m", "pogm", "ista:step=1,2", "ista", "fista:step=1,2"]
    colours = colours_of(names)
    assert colours == colours_of(names[::-1])
    assert len(set(colours.values())) == len(names)
    assert [colours[name] for name in ("pogm", "ista")] == [fixed["pogm"], fixed["ista"]]


def test_one_panel_at_a_given_size(cli):
    assert cli("plot --out a.png --panel factor --size 3.5,3", SAMPLES / "results.csv").status == 0
    assert imread("a.png").shape[:2] == (600, 700)
    [axes] = SAVED.plot(panel="factor").axes
    assert axes.get_ylabel() == "worst case / floor"


def test_each_kind_of_plot_goes_on_the_callers_axes_and_nowhere_else():
    figure = Figure()
    *used, untouched = figure.subplots(1, 4)
    plots = SAVED, pm.compare("ista", 1, [0.1, 0.2]), pm.worst_case("ista", 2, 0.1).instance
    for axes, each in zip(used, plots, strict=True):
        assert each.plot(ax=axes) is figure
        assert axes.lines and axes.get_legend()
    assert [axes.get_xlabel() for axes in used] == ["steps k", "q", "x"]
    assert (untouched.has_data(), figure.legends, figure.texts) == (False, [], [])


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"panel": "factors"}, "Did you mean 'factor'"),
        ({"size": 3}, "a width and a height"),
        ({"size": (800, 600)}, "inches"),
        ({"ax": Figure().subplots(1, 2)}, "one Matplotlib Axes"),
        ({"ax": Figure().subplots(), "size": (3, 3)}, "both given"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(asked, words):
    with pytest.raises(pm.InputError, match=words):
        SAVED.plot(**asked)


def test_two_classes_do_not_fit_one_axes():
    with pytest.raises(pm.InputError, match="need 2 panels"):
        pm.compare("ista", [1, 2, 3], [0.1, 0.2]).plot(ax=Figure().subplots())


def test_the_edge_of_a_map_runs_between_cells_and_claims_no_convergence():
    grid = {"step": [1, 4], "momentum": [0, 0.25]}
    figure = pm.compare("heavy-ball", 2, smooth=True, vary=grid).plot()
    _, edge = figure.axes[0].collections
    assert np.array(edge.get_segments())[..., 0].tolist() == [[2.5, 2.5]] * 2
    assert "at this k" in figure.legends[0].get_texts()[0].get_text()


@pytest.mark.slow
def test_a_fresh_notebook_shows_the_picture():
    code = f"import pep_models as pm\npm.Comparison.load({str(SAMPLES / 'results.csv')!r}).plot()"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    nbclient.NotebookClient(notebook, timeout=120).execute()
    [picture] = [output.data for output in notebook.cells[0].outputs if "data" in output]
    assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")


def test_the_legend_of_an_instance_says_what_each_path_is():
    legend = pm.worst_case("ista", 2, 0.1).instance.plot().legends[0]
    labels = {text.get_text() for text in legend.get_texts()}
    assert {"points where f is evaluated", "outputs of the prox of g", "solution x*"} <= labels
