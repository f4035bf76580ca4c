"""Ctrl-C held back while workers start and end."""

import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from congregate.sweep.cluster import holding_ctrl_c

pytestmark = pytest.mark.usefixtures("hearing_ctrl_c")


def events(presses, patience_s):
    """What happens when Ctrl-C is pressed in the block."""
    seen = []
    try:
        with holding_ctrl_c(patience_s):
            for _ in range(presses):
                signal.raise_signal(signal.SIGINT)
                seen.append("held")
    except KeyboardInterrupt:
        seen.append("interrupted")
    return seen


@pytest.mark.parametrize(
    ("presses", "patience_s", "expected"),
    [
        (0, 600, []),
        (3, 600, ["held", "held", "held", "interrupted"]),
        (3, 0, ["held", "interrupted"]),
    ],
)
def test_ctrl_c_waits_for_the_block_until_patience_runs_out(presses, patience_s, expected):
    assert events(presses, patience_s) == expected
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_an_ignored_ctrl_c_stays_ignored():
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    assert events(2, 0) == ["held", "held"]


def test_another_thread_may_enter_the_block():
    """Only the main thread is allowed to set a handler."""
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(events, 0, 0).result() == []
