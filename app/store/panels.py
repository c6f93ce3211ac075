"""A panel as fields of a blob hash. Its catalog is apart from its values, so a job can borrow a dataset's."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pydantic_core import from_json, to_json

from app.calendar.categories import LABELS
from app.calendar.covariates import Covariates
from app.calendar.frequency import Frequency
from app.calendar.panel import Attributes, Panel
from app.calendar.timeline import Calendar
from app.store.blobs import Blobs, Field, StoredArray, pieces
from app.store.packing import pack, unpack

_INDEX = ("offsets", "lengths", "starts", "days")


def value_fields(panel: Panel, *others: Panel) -> list[Field]:
    """Make the fields for the values and times of a panel, and of other selections from the same columns."""
    everything = slice(0, max(int((p.offsets + p.lengths).max(initial=0)) for p in (panel, *others)))
    times = [] if panel.times is None else pieces("times", panel.times[everything])
    return pieces("values", panel.values[everything]) + times


def fields_with_side_series(panel: Panel, side_series: Panel) -> list[Field]:
    """Make the fields for the values of two packed panels, end to end, and for the catalog of the second."""
    first = panel.values[0 : int(panel.lengths.sum())]
    second = side_series.values[0 : int(side_series.lengths.sum())]
    moved = replace(side_series, offsets=side_series.offsets + len(first))
    catalog = pack([encode_catalog(moved), encode_attributes(moved.attributes)])
    return pieces("values", np.concatenate([first, second])) + pieces("side_series", catalog)


def encode_catalog(panel: Panel) -> bytes:
    """Pack all of a panel but its values, times and attributes."""
    calendar = panel.calendar and {
        "frequency": panel.calendar.frequency and str(panel.calendar.frequency),
        "timezone": panel.calendar.timezone,
        "precision": panel.calendar.precision,
    }
    return pack(
        {"ids": list(panel.ids), "calendar": calendar} | {name: getattr(panel, name) for name in _INDEX}
    )


def encode_attributes(attributes: Sequence[Attributes]) -> bytes:
    """Encode each series' attributes as JSON, or as no bytes if no series has any."""
    return to_json(attributes) if any(attributes) else b""


def encode_covariates(covariates: Covariates) -> bytes:
    """Pack all but the values and the ids of the targets."""
    panel = covariates.panel
    labels = [{LABELS: own[LABELS]} if LABELS in own else {} for own in panel.attributes]
    return pack(
        {
            "catalog": encode_catalog(panel),
            "attributes": encode_attributes(labels),
            "names": list(covariates.names),
            "positions": covariates.positions.ravel(),
            "ahead": list(covariates.ahead),
            "categories": dict(covariates.categories),
        }
    )


def decode_covariates(packed: bytes, targets: Panel, blobs: Blobs) -> Covariates:
    """Unpack the covariates of `targets`, whose values lie in `blobs`."""
    stored = unpack(packed)
    return Covariates(
        names=stored["names"],
        panel=decode_panel(stored["catalog"], stored["attributes"], blobs),
        target_ids=targets.ids,
        positions=stored["positions"].reshape(len(targets), -1),
        ahead=stored["ahead"],
        categories=stored["categories"],
    )


def decode_panel(catalog: bytes, attributes: bytes, blobs: Blobs) -> Panel:
    """Unpack a panel. Its values stay in `blobs`, and are fetched when they are used."""
    stored = unpack(catalog)
    calendar = stored["calendar"]
    if calendar is not None:
        frequency = calendar["frequency"] and Frequency.parse(calendar["frequency"])
        calendar = Calendar(frequency, calendar["timezone"], calendar["precision"])
    return Panel(
        ids=stored["ids"],
        attributes=from_json(attributes) if attributes else [{}] * len(stored["ids"]),
        values=StoredArray(blobs, "values", "<f8"),
        calendar=calendar,
        times=StoredArray(blobs, "times", "<i8") if calendar and calendar.frequency is None else None,
        **{name: stored[name] for name in _INDEX},
    )
