"""Every key and section of a scenario is described, and help() and the JSON schema show it."""

import compileall
import os
import pydoc
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import pytest

import congregate
from congregate import Scenario
from congregate.settings import Section


def sections_within(annotation):
    """The sections that a type holds at any depth, itself included."""
    if get_args(annotation):
        for part in get_args(annotation):
            yield from sections_within(part)
    elif isinstance(annotation, type) and issubclass(annotation, Section):
        yield annotation
        for field in annotation.model_fields.values():
            yield from sections_within(field.annotation)


SECTIONS = list(sections_within(Scenario))
each_section = pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.__name__)


def on_one_line(text):
    return " ".join(word for word in text.split() if word != "|")


def help_on(thing):
    return on_one_line(pydoc.render_doc(thing, renderer=pydoc.plaintext))


def test_the_walk_reaches_optional_sections_and_those_in_lists():
    assert {"Scenario", "Walking", "FleetSettings", "Shift"} <= {s.__name__ for s in SECTIONS}


@each_section
def test_each_key_has_a_description_of_its_own(section):
    descriptions = {key: field.description for key, field in section.model_fields.items()}
    assert [key for key, text in descriptions.items() if not text] == []
    assert len(set(descriptions.values())) == len(descriptions)


@each_section
def test_help_on_a_section_and_on_the_scenario_shows_each_description(section):
    on_section = help_on(section.model_construct())
    on_scenario = help_on(Scenario)
    for field in section.model_fields.values():
        assert on_one_line(field.description) in on_section
        assert on_one_line(field.description) in on_scenario


def test_help_names_each_key_with_its_default():
    assert "seats = 4 The number of seats" in help_on(Scenario(fleet={}).fleet)
    on_scenario = help_on(Scenario)
    assert "fleet.reposition = true Whether" in on_scenario
    assert 'cover.order = "arrival" The order' in on_scenario
    assert "service.shifts.hours When" in on_scenario


@each_section
def test_the_json_schema_describes_the_section_and_each_key_once(section):
    whole = Scenario.model_json_schema()
    schema = whole if section is Scenario else whole["$defs"][section.__name__]
    assert schema["description"]
    for key, field in section.model_fields.items():
        assert schema["properties"][key]["description"] == field.description
        assert on_one_line(field.description) not in on_one_line(schema["description"])


USE = """
import pydoc
from congregate import Scenario

scenario = Scenario(fleet={"seats": 6})
print(scenario.fleet.seats)
print("seats = 4" in pydoc.render_doc(scenario.fleet))
print(Scenario.model_json_schema()["properties"]["seed"]["type"])
"""


@pytest.mark.parametrize("lacking", ["source", "docstrings"])
def test_scenarios_work_without(lacking, tmp_path):
    copy = tmp_path / "congregate"
    package = Path(congregate.__file__).parent
    for folder in "settings", "files":
        shutil.copytree(package / folder, copy / folder, ignore=shutil.ignore_patterns("*.pyc"))
    for module in package.glob("*.py"):
        shutil.copy(module, copy)
    if lacking == "source":
        compileall.compile_dir(copy, legacy=True, quiet=1)
        for module in list(copy.rglob("*.py")):
            module.unlink()

    flags = ["-OO"] if lacking == "docstrings" else []
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    call = [sys.executable, "-B", *flags, "-c", USE]
    printed = subprocess.check_output(call, env=environment, text=True)
    assert printed.split() == ["6", "True", "integer"]
