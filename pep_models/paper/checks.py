"""What `verify` checks, in order."""

from pep_models.paper import numeric, symbolic
from pep_models.paper.finding import Check

# fmt: off
CHECKS = (
    Check("Prox-ITEM's worst case is 1/(1+qA_k)", "certified intervals, 25 (q, k)",
          1e-6, numeric.item_bound_certified),
    Check("Prox-ITEM's worst case is 1/(1+qA_k)", "PEPit engine, 9 (q, k)",
          1e-4, numeric.item_bound_by_pepit),
    Check("Two quadratics attain it, signs included", "iterates, 3 q, k ≤ 30",
          1e-11, numeric.quadratics_attain_it),
    Check("Optimality: no method is below that floor", "evidence, not proof: catalogue, random",
          0, numeric.none_beats_the_floor),
    Check("Prox-TMM: ‖z_k−x*‖² ≤ c(1−√q)^(2(k−1)), tight", "proved from c ≤ 1, 12 (q, k)",
          1e-6, numeric.tmm_theorem),
    Check("Prox-ITEM's Lyapunov equality, weights ≥ 0", "symbolic, all q and A_k, and k = 0",
          0, symbolic.item_lyapunov),
    Check("Prox-TMM's Lyapunov equality, weights ≥ 0", "symbolic, all q",
          0, symbolic.tmm_lyapunov),
    Check("The six limits of the coefficients", "symbolic, all q",
          0, symbolic.limits),
    Check("With g = 0 they reduce to ITEM and TMM", "iterates of the authors' recurrences",
          1e-10, numeric.reductions),
    Check("Prox-TMM's exact ratio is (1−√q)^(2k)/q", "symbolic, all q and k; not in the paper",
          0, symbolic.tmm_exact_ratio),
    Check("Prox-TMM's rate is (1−√q)²", "Lyapunov functions found here, 4 q",
          1e-6, numeric.tmm_rate),
)
# fmt: on
