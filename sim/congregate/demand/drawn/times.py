"""When drawn requests come. A longer run, or one of more days, extends a shorter one."""

from typing import NamedTuple

import numpy as np

from congregate.arrays import Floats, random_stream
from congregate.errors import InputError
from congregate.limits import MAX_REQUESTS
from congregate.settings.demand import Demand
from congregate.settings.hours import DAY_S, Span

_PEAKS_H, _PEAK_WIDTH_H = (8, 17), 1.25  # each is a bell that doubles the rate at its top


class Days(NamedTuple):
    """The days of a service, and its hours on each."""

    number: int
    hours: Span

    def rates(self, settings: Demand, default: float, scale: float = 1) -> Floats:
        """Requests per hour in equal parts of the hours. `scale` multiplies `per_day`."""
        rates = np.array(settings.rates(default), np.float64)
        if not settings.per_day:
            return rates
        if settings.rate_per_hour is None:
            parts = max(1, self.hours.length_s // 900)
            hour = np.linspace(*self.hours, 2 * parts + 1)[1::2, None] / 3600 % 24
            rates = 1 + np.exp(-(((hour - _PEAKS_H) / _PEAK_WIDTH_H) ** 2) / 2).sum(axis=1)
        return np.asarray(
            rates / rates.mean() * scale * settings.per_day * 3600 / self.hours.length_s
        )

    def times(self, rates_per_hour: Floats, seed: int) -> Floats:
        """Poisson times from the first midnight, at these rates on each day."""
        edges_s = np.linspace(*self.hours, len(rates_per_hour) + 1)
        expected = np.r_[0, np.cumsum(np.diff(edges_s) * rates_per_hour) / 3600]
        day, due = np.divmod(self.arrivals(expected[-1], seed), expected[-1] or 1)
        return np.asarray(day * DAY_S + whole_ms(np.interp(due, expected, edges_s)))

    def arrivals(self, per_day: float, seed: int) -> Floats:
        """A Poisson process of rate 1, in which each day is `per_day` long."""
        return _arrivals(self.number * per_day, seed, "service.days")


def draw_times(
    settings: Demand, days: Days | None, seed: int, default_rate: float, default_s: float
) -> Floats:
    """Poisson times over a service's days, or else over the duration."""
    if days:
        return days.times(days.rates(settings, default_rate), seed)
    return poisson_times(settings.rates(default_rate), settings.duration_s or default_s, seed)


def poisson_times(rates_per_hour: list[float], duration_s: float, seed: int) -> Floats:
    """A unit-rate Poisson process, stretched to follow one rate in each equal part of the time."""
    edges_s = np.linspace(0, duration_s, len(rates_per_hour) + 1)
    expected = np.r_[0, np.cumsum(np.diff(edges_s) * rates_per_hour) / 3600]
    return whole_ms(
        np.interp(_arrivals(expected[-1], seed, "demand.duration_s"), expected, edges_s)
    )


def whole_ms(time_s: Floats) -> Floats:
    return np.asarray(np.floor(time_s * 1000) / 1000)


def _arrivals(expected: float, seed: int, key: str) -> Floats:
    if expected > MAX_REQUESTS:
        raise InputError(f"{key} gives {expected:,.0f} requests; the limit is {MAX_REQUESTS:,}.")
    enough = int(expected + 10 * np.sqrt(expected) + 50)
    arrivals = np.cumsum(random_stream(seed, "times").exponential(size=enough))
    return np.asarray(arrivals[arrivals < expected])
