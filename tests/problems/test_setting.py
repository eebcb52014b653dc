import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import pep_models as pm


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mu": float("nan")}, "finite"),
        ({"L": float("inf")}, "finite"),
        ({"mu": 1}, "less than L"),
        ({"mu": None}, "strong convexity is missing"),
        ({"k": 2.5}, "whole number"),
        ({"k": True}, "whole number"),
        ({"k": []}, "no horizon"),
        ({"k": range(10**12)}, "past the limit"),
        ({"k": itertools.count()}, "past the limit"),
        ({"methods": []}, "empty"),
        ({"methods": [len]}, "a method takes"),
        ({"metric": "gaps"}, "Did you mean 'gap'"),
    ],
)
def test_bad_arguments_are_refused(change, words):
    with pytest.raises(pm.InputError, match=words):
        pm.compare(**{"methods": "ista", "k": 1, "mu": 0.1, **change})


@pytest.mark.parametrize("mu", ["0.1", "1/10", Fraction(1, 10), Decimal("0.1"), np.float32(0.1)])
def test_a_tenth_is_a_tenth_however_it_is_given(mu):
    assert "q = 0.1," in repr(pm.worst_case("ista", np.int64(1), mu).certificate)
