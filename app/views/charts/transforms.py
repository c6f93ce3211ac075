"""A series before and after its steps."""

from app.store.store import store
from app.views.charts.canvas import Canvas
from app.views.charts.marks import Spec, axis, extent
from app.views.charts.subject import Subject, View
from app.views.charts.theme import BLUE, INK


def _draw_before_and_after(subject: Subject, canvas: Canvas) -> Spec:
    """Draw a series as it was given and as the job left it, as far as their datasets are still there."""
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
    calendars = [series.timeline.calendar if series.timeline else None for _, _, series in stages]
    lines = []
    for (_, color, series), calendar in zip(stages, calendars, strict=True):
        canvas.calendar = calendar
        lines.append(canvas.line(series.timeline, series.values, color=color))
    # Resampling by days moves the times from UTC to the wall clock, and then the two share no axis.
    share_an_axis = len({calendar and calendar.in_utc for calendar in calendars}) == 1
    span = extent([layer for line in lines for layer in line], "x") if share_an_axis else None
    panels = []
    for (title, _, _), line, calendar in zip(stages, lines, calendars, strict=True):
        canvas.calendar = calendar
        # A step such as a logarithm leaves the data's unit behind.
        y = canvas.value_axis() if title == "Before" else axis()
        panels.append(canvas.over_time(line, 170, title, y=y, span=span))
    steps = ", then ".join(step["name"].replace("_", " ") for step in entry["steps"])
    return canvas.chart(f"{canvas.quoted(entry['id'])}, transformed", f"By {steps}.", panels)


def _has_either(subject: Subject) -> bool:
    return subject.has_values or subject.has_dataset(subject.result["dataset_id"])


VIEWS = [View("steps", "Before and after", _draw_before_and_after, per_series=True, exists=_has_either)]
