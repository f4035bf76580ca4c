"""The result of a run, and opening one that was saved."""

from importlib import import_module
from os import PathLike
from pathlib import Path

from congregate.results.folder import read_folder, write_folder
from congregate.results.record import Record
from congregate.threads import Threads


class Result(Record):
    """The tables and the summary of a run. docs/results.md describes them."""

    def save(self, folder: str | PathLike[str], *, report: bool = True) -> None:
        """Write a results folder, whole or not at all. Only a results folder is ever replaced."""
        if not report:
            write_folder(self, Path(folder), lambda draft: None)
            return
        from congregate.report import write_report

        def add_report(draft: Path) -> None:
            loading.result()
            write_report(self, draft / "report.html")

        with Threads(1) as threads:  # matplotlib is slow to load, so the tables are saved meanwhile
            loading = threads.submit(import_module, "matplotlib.figure")
            write_folder(self, Path(folder), add_report)

    def _repr_html_(self) -> str:
        """What a notebook shows: the answer that the report opens with."""
        from congregate.report.page import glance

        return glance(self)


def load(folder: str | PathLike[str]) -> Result:
    """Open a results folder."""
    return Result(**vars(read_folder(Path(folder))))
