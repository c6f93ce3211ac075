"""The main chart: each group's past and its forecast fan on one scale, beside a tree that fits a screen."""

from dataclasses import dataclass

import numpy as np

from app.clusters.headings import MEDIAN, Headings
from app.store.clusterings import DENSITIES
from app.views.charts.branches import Branches
from app.views.charts.canvas import MOST_POINTS, Canvas
from app.views.charts.cut import Cut
from app.views.charts.dendrogram import tree_panel
from app.views.charts.fans import band_color, quantile_pairs
from app.views.charts.frame import Legend
from app.views.charts.groups import normalized
from app.views.charts.inputs import line_budget, line_opacity
from app.views.charts.marks import (
    AXIS_TITLE_WIDTH,
    AXIS_WIDTH,
    DASHED,
    Spec,
    axis,
    hover,
    marks,
    merged,
)
from app.views.charts.subject import Subject
from app.views.charts.text import shortened, text_width
from app.views.charts.theme import BOX, DOT, FAINT, INK, LABEL_SIZE, LINE, MUTED, SUBTITLE_SIZE, shade
from app.views.charts.thinning import Numbers, equal_quotas, evenly_spaced
from app.views.charts.time_axis import x_of
from app.views.charts.trajectories import (
    BASE_INDEX,
    Comparison,
    Member,
    Trajectories,
    shared_x,
    trace_cluster,
)
from app.words import amount

# With its heading and its footnote, the chart then fits a laptop's screen.
_HEIGHT = 500
_GAP = 18
# What a panel's two lines of title, and the gap above them, add to its height.
_PANEL_MARGINS = 44
_PANEL_HEIGHTS = (60, 260)
_STACKED_PANEL_HEIGHT = 120
_NARROWEST_PANEL = 190
_MOST_PANEL_ROWS = 4
# In a narrower chart, the tree goes under the panels.
_NARROWEST_BESIDE_A_TREE = 660
_TREE_SHARE = 0.36
_TREE_WIDTHS = (300, 420)
# A tree of up to so many leaves shows them all. A larger one is folded into somewhat fewer rows.
_MOST_LEAVES = 44
_FOLDED_ROWS = 32
_TALLEST_TREE_ROW = 26
_END_LABEL_HEIGHT = 18

_MOST_MEMBERS = 360
_MOST_LINES_IN_A_PANEL = 30
_MOST_BANDS = 2
# The scale holds the fans, and this middle part of each group's members at each time,
_MEMBERS_IN_SCALE = (0.1, 0.9)
# but reaches at most so many times as far from the base as the typical lines and fans do,
_FARTHEST_REACH = 1.7
# in the groups that hold this share of the series.
_ORDINARY_SHARE = 0.75
_LOG_SCALE_RATIO = 30


@dataclass(frozen=True)
class _Layout:
    """The sizes of the chart's parts, in pixels. A panel's are without its axes and its title."""

    columns: int
    panel_width: float
    panel_height: float
    tree_width: float
    tree_height: float
    is_wide: bool
    """False on a phone, where the panels and the tree are stacked."""


def draw_groups(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a panel for each group with its members and its fan, and the top of the tree if there is one."""
    cut = Cut(subject, canvas)
    comparison = Comparison.of(subject.result["distance"])
    clusters = cut.with_a_panel()
    layout = _lay_out(len(clusters), cut, canvas)
    painter = _GroupPainter(cut, comparison, clusters, layout, canvas)
    clusters.sort(key=painter.rank)
    # Side by side, the panels of a column share the time axis at its foot.
    first_labeled = len(clusters) - layout.columns if layout.is_wide else 0
    panels = [painter.panel(cluster, labeled=at >= first_labeled) for at, cluster in enumerate(clusters)]
    parts = [{"concat": panels, "columns": layout.columns, "spacing": {"row": _GAP - 8, "column": _GAP}}]
    if cut.clustering.has_tree:
        branches = Branches.shared_by_clusters(cut, _tree_rows(cut))
        height = min(layout.tree_height, _TALLEST_TREE_ROW * len(branches.tips))
        parts.append(
            tree_panel(cut, branches, canvas, layout.tree_width, height, "The tree, with median forecasts")
        )
    if layout.is_wide:
        parts = [{"hconcat": parts, "spacing": 2 * _GAP}]
    return canvas.chart("Where each group is heading", cut.subtitle, parts, painter.legend())


def _tree_rows(cut: Cut) -> int:
    return len(cut.ids) if len(cut.ids) <= _MOST_LEAVES else _FOLDED_ROWS


def _lay_out(count: int, cut: Cut, canvas: Canvas) -> _Layout:
    """Share the chart between `count` panels and the tree: side by side, or stacked on a phone."""
    is_wide = canvas.inner_width >= _NARROWEST_BESIDE_A_TREE
    # The last label of each time axis may stand out by a few pixels.
    tree_width = canvas.inner_width - 12.0
    room = tree_width
    if is_wide and cut.clustering.has_tree:
        tree_width = float(np.clip(_TREE_SHARE * canvas.inner_width, *_TREE_WIDTHS))
        room -= tree_width + 2 * _GAP

    columns = -(-count // _MOST_PANEL_ROWS)
    if count == _MOST_PANEL_ROWS:
        columns = max(columns, 2)
    columns = max(min(columns, int((room + _GAP) // (_NARROWEST_PANEL + _GAP))), 1)
    rows = -(-count // columns)
    has_unit = canvas.options.unit and cut.headings and cut.headings.compare != "growth"
    axis_width = AXIS_WIDTH - 8 + (AXIS_TITLE_WIDTH if has_unit else 0)
    width = (room - _GAP * (columns - 1)) // columns - axis_width
    if not is_wide:
        tree_width -= axis_width
        return _Layout(columns, width, _STACKED_PANEL_HEIGHT, tree_width, 14 * _tree_rows(cut), False)
    height = float(np.clip((_HEIGHT + _PANEL_MARGINS) / rows - _PANEL_MARGINS, *_PANEL_HEIGHTS))
    tree_height = max(rows * (height + _PANEL_MARGINS) - _PANEL_MARGINS, 12 * _tree_rows(cut))
    return _Layout(columns, width, height, tree_width, tree_height, True)


def _pixels_down(values: list[float], scale: Spec, height: float) -> list[float]:
    """Return how far below a panel's top these values lie. One that is off the scale lies at its edge."""
    points = np.clip(values, *scale["domain"])
    ends = np.array(scale["domain"])
    if scale.get("type") == "log":
        points = np.log(points)
        ends = np.log(ends)
    return list(np.interp(points, ends, [height, 0]).tolist())


class _GroupPainter:
    """Draws the groups' panels. It reads a sample of each group first, so that all can share their scales."""

    def __init__(
        self, cut: Cut, comparison: Comparison, clusters: list[int], layout: _Layout, canvas: Canvas
    ) -> None:
        assert cut.headings is not None
        self._cut = cut
        self._headings: Headings = cut.headings
        self._comparison = comparison
        self._layout = layout
        self._canvas = canvas
        self._outlooks = self._headings.averages(cut.labels)
        self._bands = quantile_pairs(list(self._headings.probabilities))[:_MOST_BANDS]
        self._samples = self._read_samples(clusters)
        lines = sum(min(len(sample), _MOST_LINES_IN_A_PANEL) for sample in self._samples.values())
        self._most_points = min(MOST_POINTS / lines, 2 * layout.panel_width)
        self._traced: dict[int, Trajectories] = {}
        with_fan = [cluster for cluster in clusters if self._has_fan(cluster)]
        self._x = self._shared_x(with_fan or clusters)
        if with_fan:
            self._trace(with_fan)
            self._y = self._shared_axis()

    def panel(self, cluster: int, labeled: bool) -> Spec:
        """Draw one group, under its name, its size and the range of its members' forecasts.

        Its time axis has labels only if it is `labeled`.
        """
        layout = self._layout
        subtitle = self._cut.size_and_range(cluster)
        if cluster in self._traced:
            layers = self._fan_layers(cluster)
            y = self._y
        else:
            layers = self._peak_layers(cluster)
            y = axis(None, (0, 1.05 * BASE_INDEX))
            subtitle += f", own peak = {BASE_INDEX}"
        span = (self._x[0], self._x[-1])
        figure = self._canvas.over_time(
            layers, layout.panel_height, y=y, width=layout.panel_width, span=span, labeled=labeled
        )
        # The title starts over the y axis, which leaves room for a long name.
        room = layout.panel_width + AXIS_WIDTH
        name = self._cut.name(cluster)
        if text_width(name, SUBTITLE_SIZE + 1) > room:
            # The figure that tells two groups of one name apart is written at the fan's end too.
            name = name.partition(" (")[0]
        figure["title"] = {
            "text": shortened(name, room, SUBTITLE_SIZE + 1),
            "fontSize": SUBTITLE_SIZE,
            "subtitle": shortened(subtitle, room),
            "subtitleFontSize": LABEL_SIZE,
            "frame": "bounds",
            "offset": 6,
        }
        return figure

    def legend(self) -> Legend:
        """Return the keys of what every panel has. They are grey, since each group has its own colour."""
        keys = [("A member", FAINT, LINE)]
        if self._traced:
            keys.append(("Typical member", INK, LINE))
            for depth, (name, _, _) in enumerate(self._bands):
                keys.append((f"Its {name}", band_color(MUTED, depth, len(self._bands)), BOX))
        if self._traced and self._comparison.neutral is not None:
            base = self._cut.compared.partition(", against ")[2] or "the base"
            keys.append((f"{base.capitalize()} = {self._comparison.neutral}", INK, DOT))
        return keys

    def rank(self, cluster: int) -> float:
        """Return a key that sorts groups from the highest forecast down, and those with no fan last."""
        return -self._outlooks[cluster, MEDIAN] if cluster in self._traced else np.inf

    def _has_fan(self, cluster: int) -> bool:
        """Tell whether half of a cluster's members or more have a forecast in the terms of `compare`."""
        return bool(self._headings.is_measured[self._cut.labels == cluster].mean() >= 1 / 2)

    def _read_samples(self, clusters: list[int]) -> dict[int, list[Member]]:
        """Read members from all through each cluster: where it has a fan, only those that have a base."""
        cut = self._cut
        candidates = []
        for cluster in clusters:
            members = cut.members(cluster)
            is_measured = self._headings.is_measured[members]
            if self._has_fan(cluster) and not is_measured.all():
                self._canvas.note("A fan leaves out members that are new or gone.")
                members = members[is_measured]
            candidates.append(members)
        sizes = np.array([len(members) for members in candidates])
        quotas = equal_quotas(line_budget(cut.source.panel, _MOST_MEMBERS, points_a_line=1), sizes)
        if (np.minimum(quotas, _MOST_LINES_IN_A_PANEL) < sizes).any():
            self._canvas.thinned("large groups are sampled")
        return {
            cluster: self._read(members[evenly_spaced(len(members), quota)].tolist())
            for cluster, members, quota in zip(clusters, candidates, quotas.tolist(), strict=True)
        }

    def _read(self, positions: list[int]) -> list[Member]:
        """Read the values and the forecasts of the series at these positions of the cut's ids."""
        source = self._cut.source
        all_series = source.panel.series([source.positions[self._cut.ids[at]] for at in positions])
        members = []
        for position, series in zip(positions, all_series, strict=True):
            steps = source.find(series.id, DENSITIES.name)["steps"]
            means = np.array([step["mean"] for step in steps])
            quantiles = [[quantile["value"] for quantile in step["quantiles"]] or [0] for step in steps]
            series = normalized(series, source.spec["normalize"], self._canvas)
            members.append(
                Member(series, means, np.ptp(quantiles, axis=1), self._headings.outlooks[position])
            )
        return members

    def _shared_x(self, clusters: list[int]) -> Numbers:
        """Return the x of every panel's steps, from the commonest end among these clusters' members."""
        comparison = self._comparison
        series = [member.series for cluster in clusters for member in self._samples[cluster]]
        past = max(max(len(one.values) for one in series) - comparison.window + 1, 1)
        if not self._canvas.window.is_limited:
            past = min(past, comparison.past)
        x, shifted = shared_x(series, past, comparison.horizon)
        if shifted and self._has_fan(clusters[0]):
            self._canvas.note("Series are lined up by their last dates, which differ.")
        return x

    def _trace(self, clusters: list[int]) -> None:
        """Work out the trajectories of these clusters, and say how to read them."""
        canvas = self._canvas
        comparison = self._comparison
        past = len(self._x) - comparison.horizon
        for cluster in clusters:
            self._traced[cluster] = trace_cluster(
                self._samples[cluster], self._outlooks[cluster], comparison, past
            )
        if comparison.window > 1:
            canvas.note(f"Lines are running totals of {canvas.steps(comparison.window)}.")
        if self._bands and comparison.horizon > 1:
            canvas.note("A fan is exact only at its end.")

    def _shared_axis(self) -> Spec:
        """Return the y axis of all the fans. A small group that goes far beyond the others is cut off."""
        shown = self._canvas.window.holds(self._x)
        traced = list(self._traced.values())
        fans = [one.fan_values(shown) for one in traced]
        values = np.concatenate([*fans, *(one.envelope(shown, _MEMBERS_IN_SCALE) for one in traced)])
        if not len(values):
            return axis()
        low = float(values.min())
        high = float(values.max())
        if (neutral := self._comparison.neutral) is not None:
            reaches = [np.abs(fan - neutral).max(initial=0) for fan in fans]
            of_each_series = np.repeat(reaches, self._cut.sizes[list(self._traced)])
            reach = _FARTHEST_REACH * np.quantile(of_each_series, _ORDINARY_SHARE, method="higher") or np.inf
            floor = max(neutral - reach, 0) if neutral == BASE_INDEX else neutral - reach
            low = float(np.clip(low, floor, neutral))
            high = float(np.clip(high, neutral, neutral + reach))
        elif high > _LOG_SCALE_RATIO * low > 0:
            self._canvas.note("The scale is logarithmic.")
            return self._canvas.value_axis((low / 1.3, high * 1.6), log=True)
        spare = 0.05 * (high - low) or 0.05 * abs(high) or 1
        domain = (low - spare, high + spare)
        lines = np.concatenate([*fans, *(one.members[:, shown].ravel() for one in traced)])
        if ((lines < domain[0]) | (lines > domain[1])).any():
            self._canvas.note("What leaves the scale is cut off.")
        return axis(None, domain) if neutral == BASE_INDEX else self._canvas.value_axis(domain)

    def _fan_layers(self, cluster: int) -> list[Spec]:
        """Draw a group's bands, then its members, then its typical member and where that ends."""
        traced = self._traced[cluster]
        color = self._cut.color(cluster)
        horizon = self._comparison.horizon
        x = self._x
        steps = evenly_spaced(horizon + 1, int(self._layout.panel_width))
        probabilities = list(self._headings.probabilities)
        layers = []
        for depth, (_, *pair) in enumerate(self._bands):
            lower, upper = (traced.quantiles[probabilities.index(end), steps] for end in pair)
            style = {"color": band_color(color, depth, len(self._bands)), "clip": True}
            layers.append(marks("area", style, x=x[-horizon - 1 :][steps], y=lower, y2=upper))
        layers.append(marks("rule", DASHED | {"color": FAINT}, x=x[-horizon - 1]))
        if (neutral := self._comparison.neutral) is not None:
            layers.append(marks("rule", {"color": MUTED, "strokeWidth": 0.7}, y=neutral))
        layers += self._member_lines(
            [(id, x, path) for id, path in zip(traced.ids, traced.members, strict=True)], color
        )

        at, typical = self._canvas.thin_over_time(x, traced.typical, self._most_points)
        layers += [
            marks("line", {"color": shade(color, 0.62), "strokeWidth": 2.4, "clip": True}, x=at, y=typical),
            hover({"when": "At", "y": "Typical member"}, x=at, y=typical),
        ]
        layers[-1]["mark"]["clip"] = True
        if neutral is not None and self._comparison.base_lag < len(x):
            end_of_base = x[-self._comparison.base_lag - 1]
            layers.append(marks("point", {"color": INK, "size": 34}, x=end_of_base, y=neutral))
        return layers + self._end_label(cluster)

    def _end_label(self, cluster: int) -> list[Spec]:
        """Write a group's median forecast at the end of its fan: below it if it falls, else above."""
        traced = self._traced[cluster]
        ends = np.append(traced.quantiles[:, -1], traced.typical[-1])
        if np.isnan(ends).any() or "domain" not in self._y["scale"]:
            return []
        top, bottom = _pixels_down([ends.max(), ends.min()], self._y["scale"], self._layout.panel_height)
        is_falling = self._comparison.neutral is not None and self._outlooks[cluster, MEDIAN] < 0
        if is_falling:
            y = min(bottom + _END_LABEL_HEIGHT, self._layout.panel_height) - _END_LABEL_HEIGHT / 2
        else:
            y = max(top, _END_LABEL_HEIGHT) - _END_LABEL_HEIGHT / 2
        text = amount(self._outlooks[cluster, MEDIAN], self._comparison.compare)
        style = {"y": y, "align": "right", "dx": -2, "fontSize": 13, "fontWeight": "bold"}
        halo = {"stroke": "white", "strokeWidth": 3, "strokeJoin": "round", "opacity": 0.8}
        return [marks("text", look, x=self._x[-1], text=text) for look in (style | halo, style)]

    def _peak_layers(self, cluster: int) -> list[Spec]:
        """Draw series that have no base at their own times, each as a share of its peak in the panel."""
        lines = []
        for member in self._samples[cluster]:
            series = member.series
            x = x_of(series.timeline, np.arange(len(series.values)))
            values = series.values[x >= self._x[0]]
            peak = np.nan_to_num(values).max(initial=0) or 1
            lines.append((series.id, x[x >= self._x[0]], BASE_INDEX * values / peak))
        return self._member_lines(lines, self._cut.color(cluster))

    def _member_lines(self, lines: list[tuple[str, Numbers, Numbers]], color: str) -> list[Spec]:
        """Draw some of a group's members as thin lines, from the id, the x and the values of each."""
        drawn = evenly_spaced(len(lines), _MOST_LINES_IN_A_PANEL).tolist()
        style = {"color": color, "strokeWidth": 1, "opacity": line_opacity(2 * len(drawn)), "clip": True}
        if len(drawn) == 1:
            style |= {"strokeWidth": 2, "opacity": 1}
        layers = []
        for at in drawn:
            id, x, values = lines[at]
            layers.append(self._canvas.named_line(id, x, values, self._most_points, style, path=at))
        return merged(layers)
