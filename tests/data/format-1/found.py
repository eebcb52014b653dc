"""A method found by a local search, for k = 2, q = 0.1, L = 1 and the metric distance."""

Y_WEIGHTS = [
    [],
    [1.54658543993],
]
Z_WEIGHTS = [
    [1.81784769296],
    [1.75038791007, 2.49611804111],
]


def found(problem, x0, k, *, y_weights=Y_WEIGHTS, z_weights=Z_WEIGHTS):
    """Step i, from 0, with d_j = (∇f(y_j) + s_{j+1})/L and s_{j+1} the subgradient at z_{j+1}:

    y_i     = x0 − Σ_{j<i} y_weights[i][j]·d_j
    z_{i+1} = x0 − Σ_{j≤i} z_weights[i][j]·d_j, by a prox with the step z_weights[i][i]/L
    """
    if k != len(z_weights):
        raise ValueError(f"this table is for k = {len(z_weights)} only, not k = {k}")
    directions = []
    for y_row, (*z_row, step) in zip(y_weights, z_weights, strict=True):
        y = x0 - sum(weight * d for weight, d in zip(y_row, directions, strict=True))
        base = x0 - sum(weight * d for weight, d in zip(z_row, directions, strict=True))
        z = problem.prox(base - step / problem.L * problem.grad(y), step / problem.L)
        directions.append((base - z) / step)
        yield z
