"""A slice of each experiment, made again, is what results/ holds."""

from importlib import import_module

import pandas as pd
import pytest

from tests.support import ROOT, near, slow_after

# The arguments of each `data`, and the columns that tell its rows apart.
SLICES = {
    "accuracy": ([[2, 4]], ["model", "k"]),
    "chambolle_pock": ([[1.0, 4.0], [0.25, 0.5]], ["series", "tau", "sigma"]),
    "coefficients": ([[1, 2, 3]], ["q", "k"]),
    "douglas_rachford": ([[1.0, 10.0]], ["q", "step"]),
    "elastic_net": ([[1, 2, 3]], ["method", "k"]),
    "floor_gap": ([[3, 9]], ["method", "q", "k"]),
    "function_gaps": ([[3, 7]], ["method", "k"]),
    "heavy_ball": ([[1.0, 3.0], [0.1, 0.4]], ["step", "momentum"]),
    "long_horizons": ([[1, 25]], ["method", "k"]),
    "pepit_examples": ([["tutorials.gradient_descent_contraction"]], ["example"]),
    "rates": ([[0.1]], ["method", "q"]),
    "search": ([0.5], ["series", "entry"]),
    "steps": ([[3]], ["method", "kappa"]),
    "worst_case": ([[1, 3]], ["method", "q", "k", "engine"]),
}


def repeatable(name, frame):
    """Leave out what depends on the machine: solvers' errors, and the path of a search."""
    if name == "accuracy":
        return frame[~frame.model.str.startswith("textbook")].drop(columns="error")
    if name == "chambolle_pock":
        return frame[frame.series == "grid"]
    if name == "pepit_examples":
        return frame.drop(columns=["scs", "clarabel"])
    if name == "search":
        return frame[~frame.series.isin(["best so far", "found"])].replace({"entry": {"": None}})
    return frame


def test_every_experiment_has_a_slice_and_its_files():
    assert {script.stem for script in ROOT.glob("experiments/[a-z]*.py")} == set(SLICES)
    expected = {f"{name}.{kind}" for name in SLICES for kind in ("csv", "pdf", "png")}
    assert {path.name for path in ROOT.glob("results/[a-z]*.*")} == expected


@pytest.mark.parametrize("name", slow_after(1, SLICES))
def test_committed_data_is_current(name):
    experiment, (arguments, keys) = import_module(name), SLICES[name]
    fresh, committed = experiment.data(*arguments), pd.read_csv(ROOT / "results" / f"{name}.csv")
    assert list(fresh.columns) == list(committed.columns)
    assert experiment.draw(fresh).axes

    fresh = repeatable(name, fresh)
    both = fresh.merge(committed, on=keys, suffixes=("", "_committed"), validate="1:1")
    assert len(both) == len(fresh) > 0
    for row in both.to_dict("records"):
        by_pepit = row.get("engine") == "pepit" or row.get("model") == "PEPit engine"
        is_search = "upper" in row  # A bound that is not certified is as good as its search.
        for column in fresh.columns.difference(keys):
            stored = row[f"{column}_committed"]
            if isinstance(stored, str):
                assert row[column] == stored
            elif not (pd.isna(stored) and pd.isna(row[column])):
                assert row[column] == near(stored, 1e-4 if by_pepit or is_search else 1e-6), (
                    column,
                    row,
                )


def test_the_committed_search_reached_the_floor():
    series = dict(iter(pd.read_csv(ROOT / "results" / "search.csv").groupby("series")))
    assert series["best so far"].value.min() == near(series["floor"].value.item(), 1e-6)
