"""A series before and after its steps."""

from app.store.store import store
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, extent
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BLUE, INK


def _before_and_after(subject: Subject, canvas: Canvas) -> Spec:
    entry = subject.entry(canvas)
    stages = []
    if subject.has_values:
        stages.append(("Before", INK, subject.series(entry["id"], canvas)))
    else:
        canvas.note("The dataset has been deleted, so only the outcome is drawn.")
    if subject.has_dataset(subject.result["dataset_id"]):
        made = store().datasets.panel(subject.owner, subject.result["dataset_id"])
        stages.append(("After", BLUE, made.series([made.ids.index(entry["id"])])[0]))
    else:
        canvas.note("The dataset that this job made has been deleted, so the outcome is not drawn.")
    lines = [canvas.line(series.timeline, series.values, color=color) for _, color, series in stages]
    calendars = [series.timeline.calendar if series.timeline else None for _, _, series in stages]
    # Resampling by days moves the times from UTC to the wall clock, and then the two share no axis.
    alike = len({calendar and calendar.in_utc for calendar in calendars}) == 1
    span = extent([layer for line in lines for layer in line], "x") if alike else None
    panels = []
    for (title, _, _), line, calendar in zip(stages, lines, calendars, strict=True):
        canvas.calendar = calendar
        panels.append(canvas.over_time(line, 170, title, span=span))
    steps = ", then ".join(step["name"] for step in entry["steps"])
    return canvas.chart(f"“{entry['id']}”, transformed", f"By {steps}.", panels)


def _has_either(subject: Subject) -> bool:
    return subject.has_values or subject.has_dataset(subject.result["dataset_id"])


VIEWS = [View("steps", "Before and after", _before_and_after, per_series=True, exists=_has_either)]
