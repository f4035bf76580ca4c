"""report.html: one file that works offline, for a run or a sweep."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

from congregate.files.saving import replacing
from congregate.report import words
from congregate.report.charts.style import plan_looks, run_looks
from congregate.report.run.page import answer, run_content
from congregate.report.sweep.page import sweep_content
from congregate.results.record import Record, Sweep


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


def _render(template: str, result: Record | Sweep, content: dict[str, Any]) -> str:
    from jinja2 import Environment, PackageLoader, StrictUndefined
    from markupsafe import Markup, escape

    if isinstance(result, Sweep):
        names = [*result.table["algorithm"].dropna().unique(), *result.fleet.get("plan", ())]
        looks = plan_looks(names)
    else:
        looks = run_looks(result)

    def named(name: str, full: bool = True) -> Markup:
        """A plan's title, with its colour and its identifier unless it was just named."""
        if not full:
            return Markup('<span class="plan">{}</span>').format(words.title(name))
        code = Markup(" <code>{}</code>").format(name) if words.title(name) != name else ""
        return Markup('<span class="plan"><i style="color:{}"></i>{}{}</span>').format(
            looks[name]["color"], words.title(name), code
        )

    def prose(sentences: list[str]) -> list[Markup]:
        """Sentences as HTML, with the plans that they name in backticks spelled out."""
        pattern, seen, found = f"`({'|'.join(map(re.escape, looks)) or '$^'})`", set(), []
        for sentence in sentences:
            parts: list[str] = re.split(pattern, sentence)
            for at, name in list(enumerate(parts))[1::2]:
                parts[at] = named(name, name not in seen)
                seen.add(name)
            found.append(Markup().join(map(escape, parts)))
        return found

    pages = Environment(
        loader=PackageLoader("congregate.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
    )
    pages.filters |= {"named": named, "prose": prose, "meaning": words.meaning}
    pages.filters |= {"count": words.count, "duration": words.duration}
    pages.globals["source"] = lambda name: Markup(
        (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")
    )
    return pages.get_template(template).render(
        summary=result.summary, scenario=result.scenario, **content
    )
