"""The texts of warnings."""

from contextlib import contextmanager

from congregate.warning import collecting


def warned(city):
    return [warning.text for warning in city.warnings]


@contextmanager
def noting(notes=None):
    """A list of the block's warnings, which is filled when the block ends."""
    notes = [] if notes is None else notes
    with collecting() as warnings:
        yield notes
    notes += [warning.text for warning in warnings]
