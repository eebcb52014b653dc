"""The size that the engines expect of a function value, so that each is solved for at order one."""


def value_size(p_length: float, u_length: float, start_size: float, *, has_solution: bool) -> float:
    """Return the expected size of a sample's φ, given the lengths of its vectors p and u.

    On a quadratic, φ = ⟨p, u⟩/2. That says nothing of a sample with no subgradient, nor of a
    problem with no x*, where the points may go far while the values stay below those of the start.
    Such a φ gets `start_size`.
    """
    product = p_length * u_length
    return product if has_solution and product > 0 else start_size
