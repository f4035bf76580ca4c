"""The section [response]."""

from typing import Annotated

from pydantic import Field

from congregate import limits
from congregate.settings.base import Section
from congregate.settings.hours import DAY_S


class ResponseSettings(Section):
    """The section [response]: how an offer's wait, walk and fare change the chance of a ride."""

    per_minute: Annotated[float, Field(ge=0, le=10)] = 0.057
    """How far each minute of an offer lowers the log-odds that its rider rides. The default
    comes from 8,594 offers of one real van service. With 0, every offer is as good as the usual
    one.
    """

    walk_factor: Annotated[float, Field(ge=0, le=100)] = 2
    """How many further minutes a minute on foot counts, at either end of the trip. The walk to
    the pickup is part of the wait as well.
    """

    value_of_time: Annotated[float, Field(ge=0.01, le=1e12)] = 15
    """What an hour is worth to a rider, in `service.currency`. It turns a fare into minutes,
    and so matters only with `usual_fare`.
    """

    usual_wait_s: Annotated[float, Field(ge=0, le=DAY_S)] = 600
    """The wait of the usual offer, in seconds. That is the offer at which the shares of
    [demand] decline, cancel and do not come.
    """

    usual_walk_m: Annotated[float, Field(ge=0, le=limits.MAX_WALK_M)] = 0
    """The walk of the usual offer, in metres at each end."""

    usual_fare: Annotated[float, Field(ge=0, le=1e12)] | None = None
    """The fare of the usual offer, against which riders weigh `service.fare`. If it is left
    out, the fare changes no rider's mind.
    """
