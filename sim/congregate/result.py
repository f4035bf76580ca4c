"""A result, and saving and loading it."""

from os import PathLike
from pathlib import Path

from congregate.results.folder import read_folder, write_folder
from congregate.results.record import Record


class Result(Record):
    """The tables and the summary of a run. docs/results.md describes them."""

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write a results folder, whole or not at all. Only a results folder is ever replaced."""

        def add_report(draft: Path) -> None:
            if report:
                from congregate.report import write_report

                write_report(self, draft / "report.html")

        write_folder(self, Path(folder), add_report)

    def _repr_html_(self) -> str:
        """What a notebook shows: the answer that the report opens with."""
        from congregate.report.page import glance

        return glance(self)


def load(folder: str | PathLike[str]) -> Result:
    """Open a results folder."""
    return Result(**vars(read_folder(Path(folder))))
