"""This module lets a protocol's file import its neighbours, which are the modules in its folder.

The folder does not go on `sys.path`, where two students' `helper.py` would collide. It becomes a
package with a private name, and the file's `import` statements look there first.
"""

from __future__ import annotations

import ast
import builtins
import sys
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

_PREFIX = "_netmend_folder_"
_sources: dict[tuple[str, str], bytes] = {}
"""This keeps each file's contents as first read, by package and path, so later edits have no
effect."""


def neighbours_of(file: Path, code: bytes) -> dict[str, bytes]:
    """Return the files in its folder that a file imports, even indirectly, by their relative
    path."""
    folder, found = file.parent, {file.name: code}
    for name in (waiting := [file.name]):
        for dotted in imports_in(found[name], Path(name).parent.parts):
            for path in _files_of(folder, dotted):
                if (key := path.relative_to(folder).as_posix()) not in found:
                    found[key] = path.read_bytes()
                    waiting.append(key)
    del found[file.name]
    return dict(sorted(found.items()))


def new_module(file: Path, key: str, files: Mapping[str, bytes]) -> ModuleType:
    """Return an empty module to run a file in. Files with different keys share no imported
    module."""
    module = ModuleType(f"_netmend_protocol_{key}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    if len(files) > 1:
        spec = ModuleSpec(_PREFIX + key, None, is_package=True)
        spec.submodule_search_locations = [str(file.parent)]
        sys.modules[spec.name] = module_from_spec(spec)
        module.__package__ = spec.name
        _sources.update({(spec.name, str(file.parent / name)): files[name] for name in files})
        vars(module)["__builtins__"] = _builtins_for(spec.name)
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        PathFinder.invalidate_caches()
    return module


def forget_neighbours(module: ModuleType) -> None:
    """Unload the modules that a protocol imported from its folder, so that they run again on
    import."""
    if (module.__package__ or "").startswith(_PREFIX):
        for name in [name for name in sys.modules if name.startswith(f"{module.__package__}.")]:
            del sys.modules[name]


@lru_cache(maxsize=256)
def compiled(code: bytes, path: str) -> CodeType:
    return compile(code, path, "exec", dont_inherit=True)


def imports_in(code: bytes, package: Sequence[str]) -> Iterator[list[str]]:
    try:
        tree = ast.parse(code)
    except (SyntaxError, ValueError):
        return  # The syntax error is reported later, with its line, when the file runs.
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else ()
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def _files_of(folder: Path, dotted: Sequence[str]) -> Iterator[Path]:
    if _is_neighbour(folder, dotted[0]):
        for depth in range(len(dotted)):
            place = folder.joinpath(*dotted[: depth + 1])
            yield from filter(Path.is_file, (place / "__init__.py", place.with_suffix(".py")))


def _is_neighbour(folder: Path, name: str) -> bool:
    """Return whether an import of this name should come from the protocol's folder.

    A user's file, such as `queue.py`, never hides the standard library or an installed package.
    """
    if not ((folder / f"{name}.py").is_file() or (folder / name).is_dir()):
        return False
    installed = [entry for entry in sys.path if entry.endswith(("site-packages", "dist-packages"))]
    reserved = name in sys.stdlib_module_names or name in ("netmend", "netmend_node")
    return not reserved and PathFinder.find_spec(name, installed) is None


@cache
def _builtins_for(package: str) -> dict[str, Any]:
    """Return builtins whose `__import__` looks first in the folder that this package stands for."""
    folder = Path(sys.modules[package].__path__[0])
    is_neighbour = cache(lambda name: _is_neighbour(folder, name))

    def look_beside(
        name: str, scope: Any = None, local: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or not is_neighbour(top):
            return __import__(name, scope, local, fromlist, level)
        module = __import__(f"{package}.{name}", scope, local, fromlist)
        return module if fromlist else sys.modules[f"{package}.{top}"]

    return {**vars(builtins), "__import__": look_beside}


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = _builtins_for(self.name.partition(".")[0])
        super().exec_module(module)

    def get_code(self, fullname: str) -> CodeType:
        """Compile a module from the source that the fingerprint covers, and never from a `.pyc`
        file."""
        code = _sources.get((self.name.partition(".")[0], self.path))
        return compiled(self.get_data(self.path) if code is None else code, self.path)


class _Finder:
    @staticmethod
    def find_spec(
        name: str, path: Sequence[str] | None, target: ModuleType | None = None, /
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name.startswith(_PREFIX) else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec
