"""The primal-dual interior-point method that every engine of ours uses.

It solves the pair of problems

    maximise  ⟨C, G⟩ + c·φ                        minimise  y_0
    over      G ⪰ 0, φ ≥ 0                        over      y, with y_i ≥ 0 for an inequality
    with      ⟨A_0, G⟩ + B_0·φ ≤ 1                with      S = Σ y_i·A_i − C ⪰ 0
              ⟨A_i, G⟩ + B_i·φ ≤ 0, or = 0                  Σ y_i·B_i − c ≥ 0

G is one matrix, or a stack of matrices of one size. A *row* is one of the constraints, and y_i is
its multiplier. The inequalities come first, and only row 0 has a right side, unless an
engine gives one for each.

    iterate.py   a point of the method, and what it needs of the rows' linear algebra
    newton.py    one step
    path.py      the loop around that step
    blocks.py    the linear algebra for many small matrices

An engine subclasses `path.Stage`, whose `newton` it builds from its own `iterate.ScaledRows`. It
then reads the stages that `path.follow_path` yields, and stops when it has what it needs.
"""
