"""What each rider does when offered a ride: take it, decline, cancel, or not come."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, random_stream
from congregate.demand.requests import Requests
from congregate.demand.where import fits_any
from congregate.errors import InputError, some_of
from congregate.files.header import plain_name
from congregate.settings.demand import FATES, STATUSES, Demand

_USUAL_WORDS = {
    "completed": "completed complete performed done finished served fulfilled arrived droppedoff",
    "declined": "declined unacceptedproposal unaccepted notaccepted offerdeclined offerrejected "
    "offerexpired riderdeclined",
    "cancelled": "cancelled canceled cancel cancellation latecancel latecancellation earlycancel "
    "advancecancel samedaycancel ridercancelled ridercanceled cancelledbyrider canceledbyrider",
    "no_show": "noshow noshowed ridernoshow cancelatdoor",
    "refused": "refused rejected denied denial unmet unmetdemand unserved seatunavailable "
    "noavailability nooffer novehicle nodriversavailable",
}
_MEANING = {word: status for status, words in _USUAL_WORDS.items() for word in words.split()}
_AGAIN_S = 900
_REFUSED = STATUSES.index("refused")


def read_statuses(words: pd.Series, own: Mapping[str, Sequence[str]], source: str) -> Floats:
    """Each word's place in `STATUSES`, by the user's `own` lists first. NaN for a missing one."""
    which, distinct = words.factorize()
    statuses = pd.Series([_MEANING.get(plain_name(word)) for word in distinct], dtype=object)
    for status, listed in own.items():
        statuses[fits_any(distinct.to_series(), listed)] = status
    if statuses.isna().any():
        unknown = some_of(map(repr, distinct[statuses.isna()]), 10)
        raise InputError(
            f"{source}: nothing explains the status {unknown}. The column has "
            f"{some_of(map(repr, distinct), 20)}. In demand.statuses, list each under one of "
            f"{', '.join(STATUSES)}."
        )
    places: Floats = np.array([*map(STATUSES.index, statuses), np.nan])[which]
    return places


def is_known_status(word: str, own: Mapping[str, Sequence[str]]) -> bool:
    is_listed = any(fits_any(pd.Series([word]), listed)[0] for listed in own.values())
    return is_listed or plain_name(word) in _MEANING


def with_fates(requests: Requests, settings: Demand, seed: int) -> Requests:
    """With the column `fate`, and a log's own `logged_status`, if any rider may withdraw.

    A request that the log refused does not show what its rider would have done, so it draws a fate.
    If the rider soon asked again, that later request is the real one, and this one is declined.
    """
    if not settings.has_withdrawals:
        return requests
    table, shares = requests.table, _shares(requests, settings)
    draws = random_stream(seed, "fates").random(len(table))
    # Those who withdraw take the lowest draws, in the order of `FATES`.
    withdrawal = np.searchsorted(np.cumsum(shares), draws, "right")
    fate = np.where(withdrawal < len(shares), withdrawal + 1, FATES.index("completed"))
    if "logged_status" in requests.extras:
        logged = requests.extras["logged_status"].fillna(-1).to_numpy(np.int64)
        if settings.kind == "replay":
            fate[_asked_again(requests)] = FATES.index("declined")
        fate = np.where((logged >= 0) & (logged != _REFUSED), logged, fate)
        table = table.assign(logged_status=pd.Categorical.from_codes(logged, STATUSES))
    return replace(requests, table=table.assign(fate=pd.Categorical.from_codes(fate, FATES)))


def _asked_again(requests: Requests) -> Flags:
    """Which requests are soon followed by another between the same two points."""
    ends = pd.DataFrame(requests.lon_lat.reshape(-1, 4).round(4))
    time_s = requests.table["time_s"].reset_index(drop=True).sort_values(kind="stable")
    next_s = time_s.groupby(pd.util.hash_pandas_object(ends, index=False)).shift(-1)
    return np.asarray((next_s - time_s).sort_index() <= _AGAIN_S)


def _shares(requests: Requests, settings: Demand) -> list[float]:
    """Of those who decline, cancel and do not come: as set, or else as among the log's offers."""
    counts = requests.account["trips"].get("statuses", {}) if "trips" in requests.account else {}
    offers = max(1, sum(counts.get(fate, 0) for fate in FATES))
    shares = {fate: counts.get(fate, 0) / offers for fate in FATES[1:]} | settings.withdrawal_shares
    if (total := sum(shares.values())) > 1 + 1e-9:
        raise InputError(
            f"demand.decline_share, cancel_share and no_show_share add up to {total:.2f}. Those "
            "that you did not set are taken from the log. Set all three."
        )
    return list(shares.values())
