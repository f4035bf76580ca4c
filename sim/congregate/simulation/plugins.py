"""Finding the classes that a scenario names as "module:Class"."""

import hashlib
import importlib
import sys
from pathlib import Path
from types import ModuleType
from typing import Any

from congregate.errors import InputError, brief
from congregate.scenario import Scenario, plug_ins


def module_files(scenario: Scenario) -> dict[str, Path]:
    """The files in `import_dir` that hold the scenario's own classes, by their names there."""
    names = sorted({name.partition(":")[0] for name in plug_ins(scenario)})
    folder = scenario.cover.import_dir
    files = {f"{name.replace('.', '/')}.py": _module_file(name, folder) for name in names}
    return {name: file for name, file in files.items() if file.is_file()}


def _module_file(module: str, folder: Path | None) -> Path:
    return (folder or Path.cwd()) / f"{module.replace('.', '/')}.py"


def imported(key: str, name: str, folder: Path | None) -> Any:
    """The class that the setting `key` names."""
    module_name, _, attribute = name.partition(":")
    file = _module_file(module_name, folder)
    sys.path.insert(0, search := str(folder or Path.cwd()))
    try:
        module = (
            _load(file, module_name) if file.is_file() else importlib.import_module(module_name)
        )
        found = getattr(module, attribute)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(
            f"{key}: cannot load {name!r}: {brief(error)}. The module must be installed "
            f"or lie in {search}."
        ) from None
    finally:
        sys.path.remove(search)
    return found


def _load(file: Path, name: str) -> ModuleType:
    """Run a file as a module of its own, so that edits count and equal names do not clash."""
    source = file.read_bytes()
    module = ModuleType(f"{name}_{hashlib.sha256(source).hexdigest()[:8]}")
    module.__file__, module.__package__ = str(file), name.rpartition(".")[0]
    sys.modules[module.__name__] = module
    exec(compile(source, file, "exec"), vars(module))
    return module
