"""Finding the classes that a scenario names as "module:Class"."""

import ast
import hashlib
import importlib
import inspect
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any

from congregate.errors import InputError, brief
from congregate.scenario import Scenario, plug_ins


def module_files(scenario: Scenario) -> dict[str, Path]:
    """The files in `import_dir` with the scenario's own classes, and those that they import."""
    files: dict[str, Path] = {}
    modules = [name.partition(":")[0] for name in plug_ins(scenario)]
    while modules:
        module = modules.pop()
        modules += filter(None, [module.rpartition(".")[0]])
        for name in module, f"{module}.__init__":
            file = _module_file(name, scenario.cover.import_dir)
            if (key := f"{name.replace('.', '/')}.py") not in files and file.is_file():
                files[key] = file
                modules += _imports(file, name.rpartition(".")[0])
    return dict(sorted(files.items()))


def _imports(file: Path, package: str) -> Iterator[str]:
    """Every name that might be a module which this file imports."""
    with suppress(SyntaxError, ValueError, ImportError):  # loading it will say so
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                yield from (f"{source}.{alias.name}" for alias in node.names)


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


def starter(who: str, own: Any, method: str, offers: Sequence[str]) -> Callable[..., Any]:
    """What makes a fresh instance of a user's class, from those `offers` that it asks for."""
    if not callable(own) or (inspect.isclass(own) and not hasattr(own, method.partition("(")[0])):
        fresh = "" if inspect.isclass(own) else ", not an instance: it is started anew many times"
        raise InputError(f"{who} must be a class with a method {method}{fresh}.")
    signature = inspect.signature(own)
    wanted = [key for key in offers if key in signature.parameters]
    try:
        signature.bind(**dict.fromkeys(wanted))
    except TypeError as error:
        choices = " and ".join(filter(None, [", ".join(offers[:-1]), offers[-1]]))
        raise InputError(f"{who}: {error}. Its constructor may ask for {choices}.") from None
    return lambda **values: own(**{key: values[key] for key in wanted})


def _load(file: Path, name: str) -> ModuleType:
    """Run a file as a module of its own, so that edits count and equal names do not clash."""
    source = file.read_bytes()
    module = ModuleType(f"{name}_{hashlib.sha256(source).hexdigest()[:8]}")
    module.__file__, module.__package__ = str(file), name.rpartition(".")[0]
    sys.modules[module.__name__] = module
    exec(compile(source, file, "exec"), vars(module))
    return module
