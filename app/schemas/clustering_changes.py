"""What has changed between two clusterings of the same series."""

from app.schemas.base import Reply

MOST_LISTED = 20_000
"""The most series that `left_ids` or `moves` lists."""


class Move(Reply):
    """A series that is in another cluster than before."""

    id: str
    """The id of the series."""
    from_cluster: int
    """The id of the cluster that the series was in, in the previous job."""
    from_name: str
    """The name that that cluster had in the previous job."""
    to_cluster: int
    """The id of the cluster that the series is in now."""
    to_name: str
    """The name of the cluster that the series is in now."""
    previous_median: float | None
    """The series' median forecast in the previous job. It is null if it had none, or if that job's `compare`
    was different."""
    median: float | None
    """The series' median forecast now. It is null if it has none."""


class Changes(Reply):
    """What has changed since the clustering of `previous_job_id`."""

    previous_job_id: str
    """The id of the job that this one is compared with."""
    summary: str
    """How many series moved, and from where to where, in plain words."""
    moved_count: int
    """How many series are in another cluster than before."""
    stayed_count: int
    """How many series are in the same cluster as before."""
    joined_count: int
    """How many series are in a cluster now, and were in none before."""
    left_ids: list[str]
    """The ids of the series that were in a cluster before, and are in none now. Up to 20,000 are listed."""
    moves: list[Move]
    """The series that moved, with the largest change in median forecast first. Up to 20,000 are listed here,
    and every one has `moved` set in its own entry."""
