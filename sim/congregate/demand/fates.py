"""What each rider does when offered a ride: take it, decline, cancel, or not come."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from congregate.arrays import Flags, Floats, Ints, random_stream
from congregate.demand.requests import Requests, pick
from congregate.demand.where import fits_any
from congregate.errors import InputError, some_of
from congregate.files.header import plain_name
from congregate.settings.demand import FATES, STATUSES, Demand
from congregate.settings.scenario import check_withdrawals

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
_TELLING_PARTS = {
    "no_show": "noshow",
    "cancelled": "cancel|annul|stornier",
    "refused": "denied|refused",
    "completed": "^completed",
}
_AGAIN_S = 900
_REFUSED = STATUSES.index("refused")
_CANCELLED = STATUSES.index("cancelled")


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


def meanings_of(words: Iterable[str], own: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """The status that each word seems to be, if any. This only recognises a column of statuses.

    A word that is not known whole may have a telling part, as "Cancelled by client" does.
    """
    found = {}
    for word in words:
        listed = [status for status in own if fits_any(pd.Series([word]), own[status])[0]]
        name = plain_name(word)
        parts = [status for status, part in _TELLING_PARTS.items() if re.search(part, name)]
        if meanings := listed or ([_MEANING[name]] if name in _MEANING else parts):
            found[word] = meanings[0]
    return found


def with_fates(requests: Requests, settings: Demand, seed: int, responds: bool = False) -> Requests:
    """With what each rider will answer, and a log's own `logged_status`, if any may withdraw.

    That is the column `fate`, with `cancelled_s` if a log says when riders cancelled. If the rider
    `responds` to the offer, it is `ride_draw` and `withdrawal` instead, and a log gives only the
    shares.

    A request that the log refused does not show what its rider would have done, so it draws a fate.
    If the rider soon asked again, that later request is the real one, and this one is declined.
    """
    if not settings.has_withdrawals:
        return requests
    table = requests.table
    shares = withdrawal_shares(requests, settings)
    draws = random_stream(seed, "fates").random(len(table))
    # Those who withdraw take the lowest draws, in the order of `FATES`.
    withdrawal = np.searchsorted(np.cumsum(shares), draws, "right")
    logged = None
    if "logged_status" in requests.extras:
        logged = requests.extras["logged_status"].fillna(-1).to_numpy(np.int64)
        table = table.assign(logged_status=pd.Categorical.from_codes(logged, STATUSES))
    if responds:
        return replace(requests, table=table.assign(**_minds(draws, withdrawal, shares, seed)))

    fate = np.where(withdrawal < len(shares), withdrawal + 1, FATES.index("completed"))
    if logged is not None:
        if settings.kind == "replay":
            fate[_asked_again(requests)] = FATES.index("declined")
        fate = np.where((logged >= 0) & (logged != _REFUSED), logged, fate)
        if "cancel_s" in requests.extras:
            cancelled_s = table["time_s"] + requests.extras["cancel_s"]
            table = table.assign(cancelled_s=cancelled_s.where(logged == _CANCELLED))
    return replace(requests, table=table.assign(fate=pd.Categorical.from_codes(fate, FATES)))


def _minds(draws: Floats, withdrawal: Ints, shares: list[float], seed: int) -> dict[str, Any]:
    """Each rider's `ride_draw`, and the `withdrawal` that follows if the offer's chance is no more.

    The two are independent, so poor offers and good ones lose riders in the same ways. At the usual
    offer they give the very fates that the riders have without a response. For that, the draws of
    each kind of withdrawal are stretched over those of all three.
    """
    total = sum(shares)
    check_withdrawals(total)
    withdraws = withdrawal < len(shares)
    kind = pick(np.array(shares), random_stream(seed, "withdrawals").random(len(draws)))
    kind = np.where(withdraws, withdrawal, kind)
    within_kind = (draws - np.cumsum([0, *shares])[kind]) / np.array(shares)[kind]
    return {
        "ride_draw": 1 - np.where(withdraws, total * within_kind, draws),
        "withdrawal": pd.Categorical.from_codes(kind + 1, FATES),
    }


def _asked_again(requests: Requests) -> Flags:
    """Which requests are soon followed by another between the same two points."""
    ends = pd.DataFrame(requests.lon_lat.reshape(-1, 4).round(4))
    time_s = requests.table["time_s"].reset_index(drop=True).sort_values(kind="stable")
    next_s = time_s.groupby(pd.util.hash_pandas_object(ends, index=False)).shift(-1)
    return np.asarray((next_s - time_s).sort_index() <= _AGAIN_S)


def withdrawal_shares(requests: Requests, settings: Demand) -> list[float]:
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
