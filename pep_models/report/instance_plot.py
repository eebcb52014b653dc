"""The figure of a worst-case instance: the iterates, on the functions where these can be drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pep_models.checker.classes import Term
from pep_models.instances.example import Example
from pep_models.instances.functions import MaxAffine
from pep_models.model.evidence import Array
from pep_models.report import style
from pep_models.report.canvas import Canvas, Request
from pep_models.report.instance import headline
from pep_models.report.style import Look

_COARSE = 41  # points along each side of a contour plot
_FINE = 600
_ARROWS = 11  # along each side
_POINTS_OF_A_GRAPH = 200
_DISTANCE = "distance"

_GRAPH: Look = {"color": "0.45", "linewidth": 1.5}
_LEVEL_CURVE: Look = {"color": "0.65", "linewidth": 0.7}
_ARROW: Look = {"color": "0.7", "linestyle": "", "marker": r"$\rightarrow$", "markersize": 12}
_MARK: Look = {"color": "black", "linestyle": "", "markersize": 9}
_ENDS: dict[str, Look] = {
    "start x₀": {**_MARK, "marker": "s", "fillstyle": "none"},
    "output": {**_MARK, "marker": "D", "fillstyle": "none"},
    "solution x*": {**_MARK, "marker": "*"},
}


def draw(example: Example, request: Request) -> Figure:
    """Draw each term with the points at which it is called, and their distances to x*."""
    terms = {term.name: term for term in example.claim.setting.terms}
    can_draw_terms = len(example.x0) <= 2
    shown = request.panels([*(terms if can_draw_terms else ["projection"]), _DISTANCE])
    drawing = _Drawing(example)
    with style.settings():
        canvas = Canvas(request, len(shown), len(shown), (max(3.7 * len(shown), 5), 4.4))
        for axes, name in zip(canvas.panels, shown, strict=True):
            if name in terms and can_draw_terms:
                drawing.term(axes, terms[name])
            elif name == _DISTANCE:
                drawing.distances(axes)
            else:
                drawing.projection(axes)
        canvas.set_heading(headline(example))
        canvas.add_legend(drawing.legend)
    return canvas.figure


class _Drawing:
    """The panels of one example, and a `legend` that names each thing drawn so far."""

    def __init__(self, example: Example) -> None:
        self._example = example
        self._names = [term.name for term in example.claim.setting.terms]
        self._paths = {}  # for each term, the points of its calls as rows
        for name in self._names:
            points = [call.point for call in example.calls if call.function == name]
            self._paths[name] = np.reshape(points, (-1, len(example.x0)))
        ends = [example.x0, example.output, example.x_star]
        self._ends = np.array([point for point in ends if point is not None])
        self._all_points = np.vstack([self._ends, *self._paths.values()])
        self.legend: dict[str, Look] = {}

    def term(self, axes: Axes, term: Term) -> None:
        """Draw a term in one or two dimensions, with its calls."""
        axes.set_title(f"The term {term.name}")
        if len(self._example.x0) == 1:
            self._graph(axes, term)
            return
        if term.has_values:
            _contours(axes, self._example, term, self._all_points)
            self.legend["level curve"] = _LEVEL_CURVE
        else:
            _arrows(axes, self._example, term, self._all_points)
            self.legend["direction of the operator"] = _ARROW
        axes.plot(*self._paths[term.name].T, **self._look_of_calls(term.name))
        self._mark_ends(axes, self._ends)
        axes.set(xlabel="first coordinate", ylabel="second coordinate")
        axes.grid(visible=False)

    def _graph(self, axes: Axes, term: Term) -> None:
        member = self._example.terms[term.name]
        function = member if term.has_values else member.grad

        def lifted(points: Array) -> Array:
            return np.column_stack([points, np.ravel([function(point) for point in points])])

        visited = self._all_points[:, 0]
        grid = np.sort(np.concatenate([_grid(visited, _POINTS_OF_A_GRAPH), visited]))
        axes.plot(*lifted(grid[:, None]).T, **_GRAPH)
        self.legend["graph of the term"] = _GRAPH
        axes.plot(*lifted(self._paths[term.name]).T, **self._look_of_calls(term.name))
        self._mark_ends(axes, lifted(self._ends))
        axes.set(xlabel="x", ylabel=f"{term.name}(x)")

    def projection(self, axes: Axes) -> None:
        """Draw the calls in the plane that is nearest to them."""
        plane = np.linalg.svd(self._all_points, full_matrices=False).Vh[:2].T
        for name, path in self._paths.items():
            axes.plot(*(path @ plane).T, **self._look_of_calls(name))
        self._mark_ends(axes, self._ends @ plane)
        axes.set(title=f"Projected from {len(self._example.x0)} dimensions")
        axes.set(xlabel="first principal axis", ylabel="second principal axis")

    def distances(self, axes: Axes) -> None:
        """Draw how far each call is from the origin."""
        for name in self._names:
            calls = [call for call in self._example.calls if call.function == name]
            indices = [int(call.name.rpartition("_")[2]) for call in calls]
            distances = [float(np.linalg.norm(call.point)) or np.nan for call in calls]
            axes.plot(indices, distances, **self._look_of_calls(name))
        origin = "x₀" if self._example.x_star is None else "x*"
        axes.set(title=f"Distance to {origin}", xlabel="index of the point")
        axes.set_ylabel(f"‖x − {origin}‖")
        if any(call.point.any() for call in self._example.calls):
            axes.set_yscale("log")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    def _look_of_calls(self, name: str) -> Look:
        look = style.line(self._names.index(name))
        kinds = {call.kind for call in self._example.claim.table.calls if call.term == name}
        labels = []
        if "grad" in kinds:
            labels.append(f"points where {name} is evaluated")
        if "prox" in kinds:
            labels.append(f"outputs of the prox of {name}")
        if labels:
            self.legend[", and ".join(labels)] = look
        return look

    def _mark_ends(self, axes: Axes, ends: Array) -> None:
        for point, (label, look) in zip(ends, _ENDS.items(), strict=False):  # x* may be missing
            axes.plot(*point, **look)
            self.legend[label] = look


def _contours(axes: Axes, example: Example, term: Term, visited: Array) -> None:
    """A function with corners is cheap to evaluate, and needs a fine grid for straight lines."""
    graph = example.graphs[term.name]
    has_corners = isinstance(graph, MaxAffine) and not term.is_smooth
    across, up = (_grid(values, _FINE if has_corners else _COARSE) for values in visited.T)
    points = np.stack(np.meshgrid(across, up), axis=-1)
    if isinstance(graph, MaxAffine) and has_corners:
        heights = np.max(points @ graph.gradients.T + graph.intercepts, axis=-1)
        heights += (
            float(term.least_curvature) / 2 * np.sum(points**2, axis=-1)
            + points @ example.tilts[term.name]
        )
    else:
        heights = np.apply_along_axis(example.terms[term.name], -1, points)
    if 0 < np.ptp(heights) < np.inf:
        levels = heights.min() + np.ptp(heights) * np.linspace(0.08, 1, 10) ** 2
        axes.contour(across, up, heights, levels, colors="0.65", linewidths=0.7, linestyles="-")


def _arrows(axes: Axes, example: Example, term: Term, visited: Array) -> None:
    """Show an operator by the moves of its resolvent, which is there even where it has no value."""
    across, up = (_grid(values, _ARROWS) for values in visited.T)
    points = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
    calls = [call for call in example.claim.table.calls if call.term == term.name]
    steps = [float(call.gamma) / example.L for call in calls if call.kind == "prox"]
    member = example.terms[term.name]
    moves = np.array([x - member.prox(x, steps[0]) if steps else member.grad(x) for x in points])
    if moves.any():
        axes.quiver(*points.T, *moves.T, color=_ARROW["color"], angles="xy")


def _grid(values: Array, count: int) -> Array:
    room = 0.1 * np.ptp(values) or 0.1
    return np.linspace(values.min() - room, values.max() + room, count)
