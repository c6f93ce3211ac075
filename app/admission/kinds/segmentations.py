"""Admitting a `segmentations` job."""

import numpy as np

from app.admission.algorithms import generalized_ward_seconds
from app.admission.rules import Cost, Earlier, Rules
from app.admission.sizes import ROUND_NUMBER_BYTES, Size, copied_point
from app.admission.windows import check_length
from app.calendar.panel import Panel
from app.schemas.problems import ProblemError
from app.schemas.segmentations import LONGEST_SEGMENTED, OptimalSegments, SegmentationSpec, WardSegments


def _check(spec: SegmentationSpec, panel: Panel, earlier: Earlier) -> None:
    if spec.k and isinstance(spec.method, OptimalSegments):
        size = spec.method.min_size or 1
        check_length(panel, spec.k * size, f"A k of {spec.k}, with at least {size} in a segment,", "/k")
    longest = int(panel.lengths.argmax())
    if panel.lengths[longest] > LONGEST_SEGMENTED:
        raise ProblemError(
            "limit_exceeded",
            f"Series {panel.ids[longest]!r} has {panel.lengths[longest]:,} points, and the most is "
            f"{LONGEST_SEGMENTED:,}. Bin it with a transforms job, or give start and end.",
        )


def _cost(spec: SegmentationSpec, panel: Panel, earlier: Earlier) -> Cost:
    lengths, counts = np.unique(panel.lengths, return_counts=True)
    seconds = counts @ [1e-3 + _series_seconds(spec, length) for length in lengths.tolist()]
    longest = float(lengths[-1])
    cure = "Use fewer or shorter series, or a smaller max_k."
    memory = longest * (2000 + 100 * spec.most)
    if isinstance(spec.method, WardSegments) and not spec.method.contiguous:
        memory += 10 * longest**2
        cure = "Use fewer or shorter series, or contiguous groups, whose work grows only as the length."
    return Cost(float(seconds), memory, cure)


def _series_seconds(spec: SegmentationSpec, length: int) -> float:
    if isinstance(spec.method, WardSegments):
        return generalized_ward_seconds(length, spec.method.r, 2, spec.method.contiguous)
    return min(spec.most, length) * (1e-4 + 1e-6 * length + 8e-11 * length * length)


def _result_size(spec: SegmentationSpec, panel: Panel, earlier: Earlier) -> Size:
    # Each stage lists every position, in its groups.
    stages = np.minimum(panel.lengths // 3, spec.k or spec.max_k)
    positions = float((stages * panel.lengths).sum())
    listed = Size(numbers=2, text=50) * float(stages.sum()) + Size(text=ROUND_NUMBER_BYTES * positions)
    return Size(text=250) * len(panel) + listed + copied_point(panel) * panel.point_count


RULES = Rules(check=_check, cost=_cost, result_size=_result_size)
