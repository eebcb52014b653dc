"""Any SDP that is given as data, such as a PEPit model. All that is found here is only a hint.

scaled.py      its rows, with each vector, value and row at about unit size
reduction.py   eliminating the free variables, and fixing the symmetries
endless.py     what can grow for ever at no cost, so that the dual has no interior
forced.py      what the constraints force to 0, so that the primal has none
program.py     the reduced SDP, in the form of the interior-point loop
stage.py       an iterate of it, and its linear algebra
candidates.py  following one path
evidence.py    from an iterate to what the checker takes
search.py      the order in which all this is tried
variants.py    rays, contradictions, and worst cases of low rank
"""
