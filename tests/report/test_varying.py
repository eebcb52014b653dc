"""Varying a parameter, and the plot that takes its axes from whatever varies."""

import pytest

import pep_models as pm
from tests.support import near


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_each_value_is_a_cell_named_as_if_it_had_been_typed(cli):
    assert cli("compare ista fista -k 2 --vary step=0.1..0.3..0.1,3/2 --out steps.csv").status == 0
    *varied, fista = pm.Comparison.load("steps.csv")
    steps = [0.1, 0.2, 0.3, 1.5]
    assert [row.method for row in (*varied, fista)] == [*(f"ista:step={h}" for h in steps), "fista"]
    assert [row.value for row in varied] == near([(1 - h / 10) ** 4 for h in steps], 1e-8)


@pytest.mark.parametrize(
    ("question", "axis"),
    [
        ({"k": [1, 2, 3]}, "steps k"),
        ({"mu": [0.1, 0.2, 0.3]}, "q"),
        ({"vary": {"step": [1, 1.5, 1.9]}}, "step"),
        ({"k": [1, 2], "vary": {"step": [1, 1.5, 1.9]}}, "step"),
    ],
)
def test_the_axis_is_whatever_varies(question, axis):
    assert pm.compare("ista", **{"k": 2, **question}).plot().axes[0].get_xlabel() == axis


@pytest.mark.slow
def test_two_parameters_give_a_map_with_its_best_cell_and_its_edge():
    grid = {"step": [0.5, 1.5, 3.5], "momentum": [0, 0.1]}
    rates = pm.rate("heavy-ball", 0.3, smooth=True, vary=grid, history=1, jobs=1)
    best, figure = min(rates, key=lambda rate: rate.upper), rates.plot("map.png")
    axes = figure.axes[0]
    assert (len(rates), axes.get_xlabel(), axes.get_ylabel()) == (6, "step", "momentum")
    [[step, momentum]] = axes.lines[-1].get_xydata()
    assert best.method == f"heavy-ball:step={step:g}:momentum={momentum:g}"
    assert legend_of(figure) == ["edge of cells: proved to converge", "least value"]
