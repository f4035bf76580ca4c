"""A warning reaches the summary from wherever it is given."""

import pytest

from congregate import runner
from congregate.results import build
from congregate.simulation import carrying, covering
from congregate.warning import warn
from service import serve


@pytest.mark.parametrize(
    ("module", "function"),
    [
        (covering, "vc_dimension"),  # on SimPy's clock
        (carrying, "run_fleet"),  # on a thread
        (build, "cover_tables"),
        (runner, "audit"),
    ],
)
def test_a_warning_reaches_the_summary_once(module, function, monkeypatch):
    silent = getattr(module, function)

    def warning(*arguments, **keywords):
        warn("mine", "Look out.")
        return silent(*arguments, **keywords)

    monkeypatch.setattr(module, function, warning)
    summary = serve().summary
    assert (
        list(zip(summary["warning_codes"], summary["warnings"], strict=True)).count(
            ("mine", "Look out.")
        )
        == 1
    )
