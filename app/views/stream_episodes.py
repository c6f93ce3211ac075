"""A stream's alarms, gathered into episodes."""

import math
from collections import defaultdict
from collections.abc import Iterable

from app.schemas.streams import NewStream, StreamAlarm, StreamEpisode


def episodes_of(alarms: Iterable[StreamAlarm], spec: NewStream) -> list[StreamEpisode]:
    """Gather alarms that come oldest first, and put the most severe episode first.

    An alarm that names no episode is one by itself.
    """
    groups: dict[tuple[str, int], list[StreamAlarm]] = defaultdict(list)
    for alarm in alarms:
        first = alarm.position if alarm.episode_first is None else alarm.episode_first
        groups[alarm.series_id, first].append(alarm)
    episodes = []
    for (id, first), own in groups.items():
        peak = max(own, key=lambda alarm: alarm.score)
        episodes.append(
            StreamEpisode(
                series_id=id,
                first=first,
                last=own[-1].position,
                start=spec.time(first),
                end=own[-1].time,
                peak=peak,
                direction="up" if peak.value > peak.expected else "down",
                size=sum(alarm.value - alarm.expected for alarm in own),
                score=math.hypot(*(alarm.score for alarm in own)),
            )
        )
    return sorted(episodes, key=lambda episode: -episode.score)
