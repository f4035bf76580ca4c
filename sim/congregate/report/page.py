"""report.html: one file that works offline, for a run or a sweep."""

import re
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from congregate.errors import agreeing, count
from congregate.files.saving import replacing
from congregate.report import words
from congregate.report.charts.style import plan_looks, run_looks
from congregate.report.run_page import answer, run_content
from congregate.report.sweep.page import sweep_content
from congregate.results.record import Record, Sweep, has_hindsight
from congregate.settings.scenario import Scenario

if TYPE_CHECKING:
    from jinja2 import Environment

_PHONE_LETTERS = 34
_FIGURE_LETTERS = 40
_ANY_FOLDER = r"""(?<![^\s"'(=])(?:[A-Za-z]:)?(?:[/\\][^/\\\s"']+)+[/\\](?=[^\s/])"""


def write_report(result: Record | Sweep, path: str | PathLike[str]) -> None:
    """Write the report of a run or a sweep."""
    if isinstance(result, Sweep):
        html = _render("sweep.html", result, sweep_content(result))
    else:
        html = _render("run.html", result, run_content(result))
    with replacing(Path(path)) as draft:
        draft.write_text(html, encoding="utf-8")


def glance(result: Record) -> str:
    """A run's answer as a piece of HTML, for a notebook."""
    return _render("glance.html", result, answer(result))


def _is_wide(table: pd.DataFrame) -> bool:
    """Whether a table's figures leave its first column too little of a phone's width."""
    letters = [
        max(map(len, [*str(header).split(), *map(str, cells)])) + 2
        for header, cells in table.iloc[:, 1:].items()
    ]
    return sum(letters) > _PHONE_LETTERS


def _is_figure(cell: Any) -> bool:
    """Whether a cell is a number, with any unit, currency and margin. No line may break in one."""
    text = str(cell)
    has_word = re.search(r"[^\W\d]{4}", text)
    return bool(re.search(r"\d", text)) and not has_word and len(text) <= _FIGURE_LETTERS


def _render(template: str, result: Record | Sweep, content: dict[str, Any]) -> str:
    if isinstance(result, Sweep):
        names = [*result.table["algorithm"].dropna().unique(), *result.fleet.get("plan", ())]
        looks = plan_looks(names)
    else:
        looks = run_looks(result)
    page = templates(result.scenario, looks, has_hindsight(result)).get_template(template)
    return page.render(summary=result.summary, scenario=result.scenario, **content)


def templates(scenario: Scenario, looks: Mapping[str, Any], hindsight: bool) -> "Environment":
    """The pages' templates, for plans with these `looks`.

    All text that they show is escaped, and loses its folders.
    """
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup, escape

    pathless = path_remover(scenario)

    def named(name: str, full: bool = True, identifier: bool = True) -> Markup:
        """A plan's title. In full it has its colour, and may have its identifier or the paper's."""
        title = words.title(name, hindsight)
        if not full:
            return Markup('<span class="plan">{}</span>').format(title)
        beside = Markup()
        if name in words.PAPERS_INDEX:
            beside = Markup(" (ALG<sup>{}</sup>)").format(words.PAPERS_INDEX[name])
        elif identifier and words.has_two_names(name):
            beside = Markup(" <code>{}</code>").format(name)
        return Markup('<span class="plan"><i style="color:{}"></i>{}{}</span>').format(
            looks[name]["color"], title, beside
        )

    def prose(sentences: list[str], identifiers: bool = True) -> list[Markup]:
        """Sentences as HTML, with the plans that they name in backticks spelled out."""
        pattern, seen, found = f"`({'|'.join(map(re.escape, looks)) or '$^'})`", set(), []
        for sentence in sentences:
            parts: list[str] = re.split(pattern, pathless(sentence))
            for at, name in list(enumerate(parts))[1::2]:
                parts[at] = named(name, name not in seen, identifiers)
                seen.add(name)
            found.append(Markup().join(map(escape, parts)))
        return found

    def shown(value: Any) -> Any:
        """Markup and pictures are the page's own."""
        is_text = isinstance(value, str | Path) and not isinstance(value, Markup)
        return pathless(str(value)) if is_text and not str(value).startswith("data:") else value

    pages = Environment(
        loader=PackageLoader("congregate.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=shown,
    )
    pages.filters |= {"named": named, "prose": prose, "is_wide": _is_wide}
    pages.filters |= {"share": words.share_text, "count": count, "duration": words.duration}
    pages.filters |= {"number": words.number_text, "counted": words.counted, "agreeing": agreeing}
    pages.tests["figure"] = _is_figure
    pages.globals["own_title"] = scenario.title
    pages.filters["meaning"] = partial(words.meaning, hindsight=hindsight)
    pages.globals["source"] = lambda name: Markup(
        (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")
    )
    return pages


def path_remover(scenario: Scenario) -> Callable[[str], str]:
    """Gives a text with each absolute path cut to its last part.

    The scenario's own folders are known, and so may hold spaces.
    """
    parents = {path.absolute().parent for path in _paths(scenario.model_dump())}
    known = {text for path in parents if path.name for text in (str(path), path.as_posix())}
    own = [re.escape(text) + r"(?:[/\\][^/\\\s\"']+)*[/\\]" for text in known]
    pattern = re.compile("|".join([*sorted(own, key=len, reverse=True), _ANY_FOLDER]))
    return lambda text: pattern.sub("", text)


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
