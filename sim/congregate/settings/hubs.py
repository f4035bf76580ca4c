"""A section of [hubs]."""

import datetime
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from congregate.settings.base import File, LonLat, Section, Share
from congregate.settings.hours import clock_text, read_time_s


def _written_times(times: Any) -> Any:
    """As in 06:42. TOML's own times will do too."""
    if not isinstance(times, list) or not times:
        raise ValueError('it must list some times of day, as in ["06:42", "07:12"]')
    written = []
    for time in times:
        time_s = read_time_s(str(time)) if isinstance(time, str | datetime.time) else None
        if time_s is None:
            raise ValueError(f'{str(time)[:40]!r} is no time of day. Write it as in "06:42"')
        written.append(clock_text(time_s))
    return written


def _date(value: Any) -> Any:
    """A feed writes its dates as in 20190515."""
    if isinstance(value, datetime.datetime):
        return value.date()
    try:
        return datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError("it must be a date, as in 2019-05-15") from None


def _id_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


class HubSettings(Section):
    """A section of [hubs]: a station, or another place that many trips start or end at."""

    share: Share = 0
    """The share of the drawn requests that use this hub. Half of them go to it, and half come
    from it. It cannot go with a trip file, in which an end within 50 m of the hub is the hub. By
    default no request is drawn for the hub.
    """

    at: LonLat | None = None
    """Where vans meet the hub's riders, as [longitude, latitude] in degrees. It must be within
    `walking.max_snap_m` of a street that vans can use. If it is left out, it is the place of
    `stop`.
    """

    times: Annotated[list[str], BeforeValidator(_written_times)] | None = None
    """When trains call each day, on the local clock, as in ["06:42", "07:12"]. Each arrives and
    leaves at that time. With neither this key nor `timetable`, the hub is just a busy place.
    """

    timetable: File | None = None
    """A GTFS feed, as a zip archive or a folder, which gives the trains in place of `times`. It
    needs `stop` and `date`. If it is left out, no feed is read.
    """

    stop: Annotated[str, BeforeValidator(_id_as_text), Field(min_length=1)] | None = None
    """The id, code or name of the hub's stop in `timetable`. A station takes in all its
    platforms. If it is left out, so must `timetable` be.
    """

    date: Annotated[datetime.date, BeforeValidator(_date)] | None = None
    """The date whose trains are taken from `timetable`, as in 2019-05-15. They run on every day
    of the run. If it is left out, so must `timetable` be.
    """

    transfer_s: Annotated[float, Field(ge=0, le=7200)] = 180
    """The seconds between the van and the train. A rider to the hub has an appointment so long
    before a departure, and a rider from it has a booking for so long after an arrival.
    """

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        of_feed = {"timetable": self.timetable, "stop": self.stop, "date": self.date}
        missing = [key for key, value in of_feed.items() if value is None]
        if self.times and self.timetable:
            raise ValueError("timetable takes the place of times. Keep one of them")
        if 0 < len(missing) < len(of_feed):
            raise ValueError(f"timetable, stop and date go together. Add {' and '.join(missing)}")
        if not (self.at or self.timetable):
            raise ValueError("it needs at = [longitude, latitude], or a timetable with its stop")
        return self

    @property
    def has_trains(self) -> bool:
        return bool(self.times or self.timetable)
