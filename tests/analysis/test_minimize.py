import numpy as np
import pylops
import pyproximal
import pytest
from pyproximal.optimization.primal import ADMM
from pyproximal.optimization.primaldual import PrimalDual
from scipy.optimize import nnls
from sklearn.datasets import load_diabetes
from sklearn.linear_model import ElasticNet

import pep_models as pm
from pep_models.methods.catalogue import CATALOGUE
from tests.support import item_ratio, near

X, TARGET = load_diabetes(return_X_y=True)


def assert_converges_within_its_bound(method, hessian, linear, prox, solution):
    mu, *_, L = np.linalg.eigvalsh(hessian)
    oracle = {"grad": lambda w: hessian @ w - linear, "prox": prox}
    run = pm.minimize(method, **oracle, x0=np.zeros(10), mu=mu, L=L, k=600, history=True)
    distances = np.linalg.norm(run.history - solution, axis=1)
    errors = distances / distances[0]
    assert errors[-1] < 1e-8
    q = mu / L
    for k, error in enumerate(errors):
        ratio = float(item_ratio(q, k)) if method == "prox-item" else (1 - q**0.5) ** (2 * k) / q
        assert error <= max(ratio**0.5, 1e-11)  # the accuracy of the other library's solution


@pytest.mark.slow
@pytest.mark.parametrize("method", ["prox-item", "prox-tmm"])
def test_elastic_net(method):
    n, alpha = len(X), 0.002
    fitted = ElasticNet(alpha, l1_ratio=0.9, fit_intercept=False, tol=1e-15, max_iter=10**5)
    solution = fitted.fit(X, TARGET).coef_
    hessian = X.T @ X / n + 0.1 * alpha * np.eye(10)
    lasso = pyproximal.L1(sigma=0.9 * alpha)
    assert_converges_within_its_bound(method, hessian, X.T @ TARGET / n, lasso, solution)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["prox-item", "prox-tmm"])
def test_non_negative_least_squares(method):
    solution, _ = nnls(X, TARGET)
    assert_converges_within_its_bound(
        method, X.T @ X, X.T @ TARGET, lambda v, step: np.maximum(v, 0), solution
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["prox-item", "prox-tmm", "fista-sc"])
def test_a_hundred_thousand_steps_stay_finite(method):
    run = pm.minimize(method, grad=lambda x: (x - 3) / 2, x0=[0.0], mu=0.1, L=1, k=100_000)
    assert (run.x, run.history) == (near([3.0], 1e-12), None)


@pytest.mark.parametrize("method", [name for name in CATALOGUE if not CATALOGUE[name].usual.terms])
def test_every_method_runs_on_a_matrix_with_pyproximal_operators(method):
    centre = np.arange(6.0).reshape(2, 3)
    f, g = pyproximal.L2(b=centre), pyproximal.L1(sigma=1.5)
    run = pm.minimize(method, grad=f, prox=g, x0=np.ones((2, 3)), mu=0.5, L=2, k=511)
    assert np.abs(run.x - np.maximum(centre - 1.5, 0)).max() < 2e-2


def test_no_array_of_the_callers_is_changed():
    def in_place(problem, x, k):
        for _ in range(k):
            slope = problem.grad(x)
            slope *= 0.5
            x -= slope
            yield x

    x0, slope, seen = np.ones(2), np.ones(2), []
    run = pm.minimize(in_place, grad=lambda x: slope, x0=x0, mu=0, L=1, k=2, callback=seen.append)
    assert np.array_equal([x0, slope, *seen, run.x], [[1, 1], [1, 1], [0.5, 0.5], [0, 0], [0, 0]])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"grad": 3}, "must be a function"),
        ({"grad": lambda x: x[:1]}, "shape"),
        ({"grad": lambda x: x * np.nan}, "NaN"),
        ({"x0": [np.inf, 0]}, "finite"),
        ({"mu": 0}, "needs mu > 0"),
        ({"k": -1}, "negative"),
    ],
)
def test_bad_input(change, words):
    arguments = {"grad": lambda x: x, "x0": [1, 2], "mu": 0.1, "L": 1, "k": 3}
    with pytest.raises(pm.InputError, match=words):
        pm.minimize("prox-item", **arguments | change)


def test_douglas_rachford_solves_a_lasso():
    fitted = ElasticNet(0.1, l1_ratio=1, fit_intercept=False, tol=1e-15, max_iter=10**5)
    solution, (mu, *_, L) = fitted.fit(X, TARGET).coef_, np.linalg.eigvalsh(X.T @ X)
    f = pyproximal.L2(Op=pylops.MatrixMult(X), b=TARGET, densesolver="factorize")
    terms = {"f": f, "g": pyproximal.L1(sigma=0.1 * len(X))}
    w = pm.minimize("douglas-rachford:step=20", terms=terms, x0=np.zeros(10), mu=mu, L=L, k=500).x
    assert np.linalg.norm(f.prox(w, 20 / L) - solution) < 1e-8 * np.linalg.norm(solution)


def test_davis_yin_solves_a_non_negative_lasso():
    fitted = ElasticNet(0.1, l1_ratio=1, fit_intercept=False, positive=True, tol=1e-15)
    solution, (mu, *_, L) = fitted.fit(X, TARGET).coef_, np.linalg.eigvalsh(X.T @ X)
    terms = {
        "f": pyproximal.L2(Op=pylops.MatrixMult(X), b=TARGET),
        "g": pyproximal.Box(lower=0),
        "h": pyproximal.L1(sigma=0.1 * len(X)),
    }
    w = pm.minimize("davis-yin", terms=terms, x0=np.zeros(10), mu=mu, L=L, k=1000).x
    assert np.linalg.norm(np.maximum(w, 0) - solution) < 1e-8 * np.linalg.norm(solution)


def lasso_terms():
    f = pyproximal.L2(Op=pylops.MatrixMult(X), b=TARGET, densesolver="numpy")
    return {"f": f, "g": pyproximal.L1(sigma=0.1 * len(X))}


def test_admm_takes_the_steps_of_pyproximal():
    _, z = ADMM(*lasso_terms().values(), np.ones(10), tau=0.75, niter=7)
    run = pm.minimize("admm:step=3", terms=lasso_terms(), x0=np.ones(10), mu=0, L=4, k=7)
    assert np.linalg.norm(run.x - z) < 1e-12 * np.linalg.norm(z)


def test_chambolle_pock_takes_the_steps_of_pyproximal():
    steps = {"tau": 0.75, "mu": 0.5, "theta": 0.25, "gfirst": False}
    x = PrimalDual(*lasso_terms().values(), pylops.Identity(10), np.ones(10), **steps, niter=7)
    method = "chambolle-pock:tau=3:sigma=1/8:theta=1/4"
    run = pm.minimize(method, terms=lasso_terms(), x0=np.ones(10), mu=0, L=4, k=7)
    assert np.linalg.norm(run.x - x) < 1e-12 * np.linalg.norm(x)


def test_condat_vu_solves_a_non_negative_lasso():
    fitted = ElasticNet(0.1, l1_ratio=1, fit_intercept=False, positive=True, tol=1e-15)
    solution, (mu, *_, L) = fitted.fit(X, TARGET).coef_, np.linalg.eigvalsh(X.T @ X)
    terms = lasso_terms() | {"h": pyproximal.Box(lower=0)}
    x = pm.minimize("condat-vu", terms=terms, x0=np.zeros(10), mu=mu, L=L, k=2000).x
    assert np.linalg.norm(x - solution) < 1e-8 * np.linalg.norm(solution)


CENTRE = np.array([[3.0, 0.1, 0.0], [4.0, 0.1, -2.0]])


@pytest.mark.parametrize(
    ("g", "solution"),
    [
        (pyproximal.L21(ndim=2), [[2.4, 0, 0], [3.2, 0, -1]]),
        (pyproximal.EuclideanBall(np.zeros(6), 1), CENTRE / np.linalg.norm(CENTRE)),
    ],
)
def test_operators_that_take_flat_arrays_run_on_a_matrix(g, solution):
    f = pyproximal.L2(Op=pylops.Identity(6), b=CENTRE.ravel())
    run = pm.minimize("ista", grad=f, prox=g, x0=np.ones((2, 3)), mu=0.5, L=1, k=3)
    assert np.abs(run.x - solution).max() < 1e-12


def test_an_endless_method_gets_the_error_of_worst_case():
    def endless(problem, x, k):
        while True:
            yield x

    with pytest.raises(pm.InputError, match="never stops yielding"):
        pm.minimize(endless, grad=lambda x: x, x0=[1.0], mu=0, L=1, k=4)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"f": pyproximal.L2(), "g": pyproximal.L1()}, "needs the term h"),
        (dict.fromkeys("fghi", pyproximal.L2()), "has no term i"),
        (dict.fromkeys("fgh", np.sum), "needs prox of g"),
    ],
)
def test_terms_that_do_not_fit_the_method(terms, words):
    with pytest.raises(pm.InputError, match=words):
        pm.minimize("davis-yin", terms=terms, x0=[1.0], mu=0, L=1, k=2)
