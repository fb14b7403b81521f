"""Writes the Python API's reference from the signatures and docstrings of the public names."""

import ast
import importlib
import inspect
from collections.abc import Iterator
from itertools import pairwise
from types import ModuleType
from typing import Any, NamedTuple

from manual.tables import paragraphs, table

_WIDTH = 88
_PACKAGES = ("netmend", "netmend_node")


class _Assignment(NamedTuple):
    """A variable or an attribute in the source, with the docstring that follows it."""

    name: str
    type: str
    value: str
    text: str


def package(name: str) -> str:
    """Return a Markdown section for each name in the package's `__all__`, the main class first."""
    module = importlib.import_module(name)
    names = sorted(module.__all__, key=lambda one: one not in ("Network", "Protocol"))
    return paragraphs(*(_section(module, one) for one in names))


def fields(package: str, name: str) -> str:
    """Return a Markdown table of a class's attributes and their defaults."""
    own = _attributes(getattr(importlib.import_module(package), name))
    rows = ((f"`{one.name}`", one.text, f"`{one.value}`") for one in own)
    return table(["Field", "Meaning", "Default"], rows)


def _section(package: ModuleType, name: str) -> str:
    value = getattr(package, name)
    if inspect.isfunction(value):
        return paragraphs(f"### {name}", _signature(name, value), inspect.getdoc(value))
    if inspect.isclass(value):
        return paragraphs(f"### {name}", *_class(name, value))
    alias = next(one for one in _assignments(_source_of(package, name)) if one.name == name)
    return paragraphs(f"### {name}", _code(f"{name} = {alias.value}"), alias.text)


def _class(name: str, cls: type) -> Iterator[str | None]:
    # Only Network shows its constructor, because the fields of other classes show their arguments.
    if name == "Network":
        yield _signature(name, cls.__init__)
    yield inspect.cleandoc(cls.__doc__ or "")
    packages = map(importlib.import_module, _PACKAGES)
    exported = [getattr(package, one) for package in packages for one in package.__all__]
    if base := next((one.__name__ for one in cls.__mro__[1:] if one in exported), None):
        yield f"This class extends [{base}](#{base.lower()})."
    members = {key: one for key, one in vars(cls).items() if not key.startswith("_")}
    if name == "AsyncNetwork":
        # Its other members are made from those of Network, which the reference already describes.
        members = {key: members[key] for key in ("attach", "close")}
    rows = [(one.name, one.type, one.text) for one in _attributes(cls)]
    rows += [
        (key, one.fget.__annotations__["return"], inspect.getdoc(one) or "")
        for key, one in members.items()
        if isinstance(one, property)
    ]
    yield table(["Attribute", "Type", "Meaning"], ((f"`{a}`", f"`{b}`", c) for a, b, c in rows))
    for key, member in members.items():
        if inspect.isfunction(function := getattr(member, "__func__", member)):
            decorator = "@classmethod\n" if isinstance(member, classmethod) else ""
            yield f"#### {name}.{key}"
            yield _signature(decorator + key, function)
            yield inspect.getdoc(getattr(cls, key))


def _signature(name: str, function: Any) -> str:
    signature, words = inspect.signature(function), []
    for one in signature.parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        if one.name not in ("self", "cls"):
            stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
            default = "" if one.default is one.empty else f" = {one.default!r}"
            words.append(f"{stars}{one.name}: {one.annotation}{default}")
    result = "" if function.__name__ == "__init__" else f" -> {signature.return_annotation}"
    if len(line := f"{name}({', '.join(words)}){result}") <= _WIDTH:
        return _code(line)
    return _code("\n".join([f"{name}(", *(f"    {word}," for word in words), f"){result}"]))


def _code(text: str) -> str:
    return f"```python\n{text}\n```"


def _attributes(cls: type) -> list[_Assignment]:
    own = _assignments(ast.parse(inspect.getsource(cls)).body[0])
    return [one for one in own if one.type and not one.name.startswith("_")]


def _source_of(package: ModuleType, name: str) -> ast.Module:
    """Return the parsed source of the module from which the package imports a name."""
    for node in ast.walk(ast.parse(inspect.getsource(package))):
        if isinstance(node, ast.ImportFrom) and name in (one.name for one in node.names):
            return ast.parse(inspect.getsource(importlib.import_module(node.module)))
    raise LookupError(f"{package.__name__} does not import {name}")


def _assignments(scope: Any) -> Iterator[_Assignment]:
    for node, following in pairwise([*scope.body, None]):
        if isinstance(node, ast.AnnAssign):
            target, kind = node.target, ast.unparse(node.annotation)
        elif isinstance(node, ast.Assign):
            target, kind = node.targets[0], ""
        else:
            continue
        text = inspect.cleandoc(following.value.value) if isinstance(following, ast.Expr) else ""
        value = ast.unparse(node.value) if node.value else ""
        yield _Assignment(ast.unparse(target), kind, value, text)
