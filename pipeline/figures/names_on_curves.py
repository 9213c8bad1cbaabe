"""Names written on curves. They find their places when the figure is drawn, so they follow any zoom."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox
from matplotlib.typing import ColorType
from scipy.spatial import KDTree

from modeatlas.pipeline.figures.ink import inked, text_width
from modeatlas.solver.modes.roots import Mask, Real

_MOST_NAMES = 150  # a panel has room for no more
_PLACES_TRIED = 32
# With more names than this, only those are written that cost less than a curve through them would.
_CROWD = 40
_FUNDAMENTAL = ("HE11", "LP01", "TE0", "TM0")  # these are written even so
# A name stands above its curve, below it, on it, or further off on either side. Distances are in heights of
# the text. It is plain which curve is meant only if every other is further than `_PLAIN` from its middle.
# Otherwise, and always from further off, a line leads from the name to its curve.
_SIDES = np.array([0.88, -0.85, 0.0, 1.5, -1.5])
_SIDE_COSTS = np.array([0.0, 0.3, 0.0, 1.5, 1.7])
_PLAIN = np.array([2.3, 2.3, 0.9, 0, 0])
_FAR = np.abs(_SIDES) > 1
_ON_THE_CURVE = 2
_CLEARANCE = 0.6  # nearer than this, another curve runs through the text
_COST_OF_A_CURVE, _COST_OF_A_BEND, _COST_OF_A_SLOPE = 6.0, 6.0, 0.8
_COST_OF_A_LEADER, _COST_OF_A_NEARER_CURVE = 2.0, 3.0
_COST_OF_HIDING = 0.5  # of a name on its curve, for each height of its width
_TICK = 3.5  # half the length, in points, of the mark at which a curve's name changes


class NamedCurve(NamedTuple):
    name: str  # "" for a curve that names must only keep clear of
    points: Real  # (n, 2), with NaN in any gap
    colour: ColorType
    faint: bool = False  # a guide to the eye, which a name may cross more readily
    changes: Real = np.empty((0, 2, 2))  # the ends of each step at which the name changes


class CurveNames(Artist):
    """Moves the names of a panel just before they are drawn. One for which there is no room is hidden.

    It also draws the lines that lead from names to curves, and a tick wherever a curve changes its name.
    """

    zorder = 3.9  # just under the names

    def __init__(self, ax: Axes, curves: Sequence[NamedCurve]) -> None:
        super().__init__()
        self._panel, self._curves, self._view = ax, curves, b""
        named = [number for number, curve in enumerate(curves) if curve.name][:_MOST_NAMES]
        self._texts = {number: _write(ax, curves[number]) for number in named}
        self.leaders: dict[Text, Real] = {}  # (2, 2) in data, from a name to its curve
        self.set_in_layout(False)

    def draw(self, renderer: RendererBase) -> None:
        self.place()
        ax, shown = self._panel, {text: ends for text, ends in self.leaders.items() if text.get_visible()}
        marks = [
            Line2D(*ends.T, color=text.get_color(), marker="o", markevery=[1], transform=ax.transData)
            for text, ends in shown.items()
        ]
        for curve in self._curves:
            for step in map(ax.transData.transform, curve.changes):
                normal = (step[1] - step[0])[::-1] * [-1, 1]
                normal *= _TICK * ax.figure.dpi / 72 / max(np.hypot(*normal), 1e-9)
                marks.append(Line2D(*(step.mean(0) + np.outer([-1, 1], normal)).T, color=curve.colour))
        for mark in marks:
            mark.set(figure=ax.figure, clip_box=ax.bbox, linewidth=0.7, markersize=2.6)
            mark.draw(renderer)

    def place(self) -> None:
        ax = self._panel
        corners = ax.transData.inverted().transform([*ax.bbox.get_points(), ax.bbox.get_points().mean(0)])
        if (view := corners.tobytes() + ax.bbox.get_points().tobytes()) == self._view:
            return
        self._view, self.leaders, pixels = view, {}, ax.figure.dpi / 72
        ink = [inked(ax, curve.points, (24 if curve.faint else 2) * pixels) for curve in self._curves]
        everything = KDTree(np.concatenate([*ink, np.empty((0, 2))]))
        modes = [one for one, curve in zip(ink, self._curves, strict=True) if not curve.faint]
        of_modes = KDTree(np.concatenate([*modes, np.empty((0, 2))]))
        legend = ax.get_legend()
        covered = legend.get_window_extent() if legend else Bbox.null()
        taken = np.full((1, 2), -1e6)
        # A short curve has the least choice, so it chooses first.
        for number in sorted(self._texts, key=lambda number: len(ink[number])):
            text = self._texts[number]
            height = text.get_fontproperties().get_size_in_points() * pixels
            width = text_width(text.get_text(), text.get_fontproperties()) * pixels
            text.set_visible(False)
            if not len(ink[number]):
                continue
            spines, costs = _candidates(ink[number], 2 * pixels, width, height)
            own = KDTree(ink[number])
            crossing = _others_within(_CLEARANCE * height, spines, everything, own)
            confusion, unclear = _confusion(spines, of_modes, own, height)
            costs += confusion + _COST_OF_A_CURVE * np.sqrt(crossing.mean(-1) * pixels / height)
            blocked = ~_within(spines, ax.bbox.padded(-0.7 * height))
            blocked |= _within(spines, covered.padded(height))
            blocked |= KDTree(taken).query(spines)[0] < 1.1 * height
            costs[blocked.any(-1)] = np.inf
            crowded = len(self._texts) > _CROWD and text.get_text() not in _FUNDAMENTAL
            if costs.min() < (_COST_OF_A_CURVE if crowded else np.inf):
                best = np.unravel_index(costs.argmin(), costs.shape)
                spine, to_data = spines[best], ax.transData.inverted().transform
                along = spine[-1] - spine[0]
                text.set_position(tuple(to_data(spine.mean(0))))
                text.set(rotation=np.degrees(np.arctan2(along[1], along[0])), visible=True)
                text.set_bbox(_paper(ax, opaque=bool(best[0] == _ON_THE_CURVE)))
                taken = np.concatenate([taken, spine])
                if unclear[best]:
                    self.leaders[text] = to_data(_leader(spine, own, height))


def _confusion(spines: Real, of_modes: KDTree, own: KDTree, height: float) -> tuple[Real, Mask]:
    """(sides, places) the cost of a reader's doubt about the curve that is meant, and where one is left."""
    centres = spines.mean(2)
    distance = own.query(centres)[0]
    unclear = _others_within(_PLAIN[:, None, None] * height, spines, of_modes, own).any(-1) | _FAR[:, None]
    costs = _COST_OF_A_LEADER * unclear
    costs += _COST_OF_A_NEARER_CURVE * (_others_within(distance, centres, of_modes, own) > 0)
    costs[unclear & (distance < height / 2)] = np.inf  # the name would cover its own leader
    return costs, unclear


def _leader(spine: Real, own: KDTree, height: float) -> Real:
    """(2, 2) from the edge of the text to the nearest point of its curve."""
    end = own.data[own.query(spine.mean(0))[1]]
    start = spine[np.hypot(*(spine - end).T).argmin()]
    return np.array([start + (end - start) * 0.45 * height / max(np.hypot(*(end - start)), height / 2), end])


def _others_within(reach: Real | float, places: Real, ink: KDTree, own: KDTree) -> Real:
    """How much of the ink that is not a curve's own lies within reach of each place."""
    reach = np.broadcast_to(reach, places.shape[:-1])
    near, its_own = (tree.query_ball_point(places, reach, return_length=True) for tree in (ink, own))
    return np.asarray(near - its_own)


def name_curves(ax: Axes, curves: Sequence[NamedCurve]) -> None:
    if any(curve.name for curve in curves):
        names = CurveNames(ax, curves)
        ax.add_artist(names)
        names.place()


def _write(ax: Axes, curve: NamedCurve) -> Text:
    x, y = curve.points[np.isfinite(curve.points).all(1)][0]
    text = ax.text(x, y, curve.name, color=curve.colour, fontsize="small", bbox=_paper(ax), clip_on=True)
    text.set(ha="center", va="center_baseline", rotation_mode="anchor", in_layout=False, zorder=4)
    return text


def _paper(ax: Axes, *, opaque: bool = False) -> dict[str, object]:
    """What lies behind a name. It hides the name's own curve, and lets any other show through."""
    alpha = 1 if opaque else 0.8
    return {"boxstyle": "round,pad=0.02", "facecolor": ax.get_facecolor(), "linewidth": 0, "alpha": alpha}


def _candidates(ink: Real, step: float, width: float, height: float) -> tuple[Real, Real]:
    """(sides, places, samples, 2) the middle line of the text in each place, and (sides, places) its cost."""
    half = max(1, round(width / 2 / step))
    at = np.unique(np.linspace(0, len(ink) - 1, _PLACES_TRIED).round().astype(int))
    before, after = ink[np.maximum(at - half, 0)], ink[np.minimum(at + half, len(ink) - 1)]
    chord = after - before
    length = np.hypot(*chord.T)
    along = np.where(length[:, None] > 0, chord / np.maximum(length, 1e-9)[:, None], [1.0, 0.0])
    along *= np.where(along[:, :1] < 0, -1, 1)  # never upside down
    normal = along[:, ::-1] * [-1, 1]
    bend = np.abs(((ink[at] - (before + after) / 2) * normal).sum(1)) / height
    overhang = np.clip(1 - length / width, 0, 1)
    costs = _SIDE_COSTS[:, None] + _COST_OF_A_BEND * bend + _COST_OF_A_SLOPE * along[:, 1] ** 2
    costs += 2 * overhang + np.abs(at / len(ink) - 0.6)
    costs[_ON_THE_CURVE] += _COST_OF_HIDING * width / height
    centres = ink[at] + height * _SIDES[:, None, None] * normal
    if len(ink) < 4 * half:
        # Written on so short a curve, the name would hide it. It may stand level beside an end instead.
        costs[_ON_THE_CURVE] = np.inf
        ends = ink[[0, -1, 0, -1]] + np.outer([1, 1, -1, -1], [width / 2 + 0.6 * height, 0])
        centres = np.concatenate([centres, np.broadcast_to(ends, (len(_SIDES), 4, 2))], 1)
        along = np.concatenate([along, np.tile([1.0, 0.0], (4, 1))])
        costs = np.pad(costs, ((0, 0), (0, 4)), constant_values=3.0)
    reach = max(width - 0.6 * height, 1.0) / 2
    samples = np.linspace(-reach, reach, 2 + int(4 * reach / height))
    return centres[:, :, None] + samples[:, None] * along[:, None], costs


def _within(points: Real, box: Bbox) -> Mask:
    return np.asarray(((points >= box.get_points()[0]) & (points <= box.get_points()[1])).all(-1))
