"""This module turns a node's objects into nested tuples that can be hashed, and back again.

Two values freeze alike only if no protocol could tell them apart: 1, 1.0 and True differ, the order
of a dict counts, and so does which references lead to the same object. Sets are sorted.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum
from functools import cache
from random import Random
from types import BuiltinFunctionType, CellType, FunctionType, MethodType, ModuleType
from typing import Any

from netmend.lab.verify.stamps import NOW, Stamp, plain
from netmend_node.runtime.draws import DecidedRandom
from netmend_node.runtime.state import attributes_of

Frozen = Any
"""A frozen value is an int, text, bytes or None, or else a tuple that begins with its kind."""
_SAME, _AGAIN, _OBJECT, _REDUCED = "same", "again", "object", "reduced"
_TRUE, _FALSE = (bool, 1), (bool, 0)
_CONSTANTS = (type, Enum, ModuleType)
_GENERATOR_STATES: dict[Any, int] = {}
_GENERATORS: list[Any] = []


class CannotFreeze(Exception):
    """A value, such as a generator, cannot be copied."""


class Freezer:
    """A freezer serves one node. `known` are the runtime's objects, to which the node may refer."""

    def __init__(self, now: int, known: Iterable[Any] = (), stamps: Collection[int] = ()) -> None:
        """Stamps are frozen relative to `now`. The ints in `stamps` are stamps that were mailed."""
        self.offsets: set[int] = set()
        self._now, self._stamps = now, stamps
        self._kept = list(known)
        self.places = {id(value): place for place, value in enumerate(self._kept)}

    def freeze(self, value: Any) -> Frozen:
        kind: Any = type(value)
        if kind is str or value is None or kind is bytes:
            return value
        if kind is int or kind is Stamp:
            if kind is int and value not in self._stamps:
                return value
            self.offsets.add(offset := plain(value) - self._now)
            return Stamp, offset
        if kind is bool:
            return _TRUE if value else _FALSE
        if kind is float:
            return float, repr(value)
        if isinstance(value, tuple) and not getattr(value, "__dict__", None):
            return (kind, *map(self.freeze, value))
        if (place := self.places.get(id(value))) is not None:
            return _AGAIN, place
        if kind is object or isinstance(value, _CONSTANTS) or _is_builtin_function(value):
            return _SAME, value
        if kind is FunctionType and not any(_variables_of(value)):
            # Each run of a `lambda` makes a new function, but all have the same code.
            return FunctionType, _Code.of(value)
        if kind is frozenset:
            return (kind, *self._members(value))
        self.places[id(value)] = len(self._kept)
        self._kept.append(value)
        if kind is dict:
            return (dict, *[self.freeze(part) for item in value.items() for part in item])
        if kind is list:
            return (list, *map(self.freeze, value))
        if kind is set:
            return (set, *self._members(value))
        if _is_ordinary(kind):
            return _OBJECT, (_SAME, kind), self.attributes(attributes_of(value))
        return self._freeze_special(value)

    def attributes(self, by_name: Mapping[str, Any]) -> Frozen:
        return (tuple, *[(tuple, name, self.freeze(by_name[name])) for name in sorted(by_name)])

    def _members(self, members: Collection[Any]) -> list[Frozen]:
        """Freeze a set's members in sorted order. Objects get their places in that order too."""
        count = len(self._kept)
        frozen = list(map(self.freeze, members))
        if len(self._kept) == count:
            return sorted(frozen, key=repr)
        for value in self._kept[count:]:
            del self.places[id(value)]
        del self._kept[count:]
        pairs = sorted(zip(frozen, members, strict=True), key=lambda pair: repr(pair[0]))
        return [self.freeze(member) for _, member in pairs]

    def _freeze_special(self, value: Any) -> Frozen:
        kind, freeze = type(value), self.freeze
        if kind in (Random, DecidedRandom):
            number = _GENERATOR_STATES.setdefault(state := value.getstate(), len(_GENERATORS))
            if number == len(_GENERATORS):
                _GENERATORS.append(state)
            return Random, number, freeze(getattr(value, "node", None))
        if kind is MethodType:
            return MethodType, (_SAME, value.__func__), freeze(value.__self__)
        if kind is FunctionType:
            return self._freeze_closure(value)
        try:
            make, arguments, state, items, pairs = (*value.__reduce_ex__(4), None, None, None)[:5]
        except (TypeError, ValueError):
            raise CannotFreeze(kind.__name__) from None
        parts = make, arguments, state, tuple(items or ()), tuple(pairs or ())
        return (_REDUCED, *map(freeze, parts))

    def _freeze_closure(self, function: Any) -> Frozen:
        """All the cells get their places before any value does, since a value may lead to them."""
        cells, *defaults = _variables_of(function)
        new = [cell for cell in cells or () if id(cell) not in self.places]
        for cell in new:
            self.places[id(cell)] = len(self._kept)
            self._kept.append(cell)
        try:
            values = tuple(cell.cell_contents for cell in new)
        except ValueError:
            raise CannotFreeze("closure with a variable that has no value") from None
        parts = len(new), cells or (), values, *defaults
        return (FunctionType, _Code.of(function), *map(self.freeze, parts))


def _is_builtin_function(value: Any) -> bool:
    """Return whether a value is a function such as `len`, but no method such as `[].append`."""
    is_builtin = type(value) is BuiltinFunctionType
    return is_builtin and (value.__self__ is None or isinstance(value.__self__, _CONSTANTS))


def _variables_of(function: Any) -> tuple[Any, ...]:
    return function.__closure__, function.__defaults__, function.__kwdefaults__


class _Code:
    """This stands for all the functions that have one code."""

    _by_code: dict[Any, _Code] = {}  # noqa: RUF012

    def __init__(self, function: Any) -> None:
        self.function = function

    @classmethod
    def of(cls, function: Any) -> _Code:
        key = function.__code__, id(function.__globals__)
        return cls._by_code.get(key) or cls._by_code.setdefault(key, cls(function))


@cache
def _is_ordinary(kind: Any) -> bool:
    """Return whether a class is written in Python, so that its attributes are all of its state."""
    is_python = all(
        "__slots__" in vars(one) or "__module__" in vars(one) for one in kind.__mro__[:-1]
    )
    return is_python and kind.__new__ is object.__new__ and kind.__reduce__ is object.__reduce__


class Thawer:
    """A thawer makes new objects from what one freezer has frozen, in the same order."""

    def __init__(self, known: Iterable[Any] = ()) -> None:
        self._made = list(known)

    def thaw(self, frozen: Frozen) -> Any:
        if type(frozen) is not tuple:
            return frozen
        kind, thaw = frozen[0], self.thaw
        if kind is tuple:
            return tuple(map(thaw, frozen[1:]))
        if kind is dict:
            made: dict[Any, Any] = {}
            self._made.append(made)
            parts = map(thaw, frozen[1:])
            made.update(zip(parts, parts, strict=True))
            return made
        if kind is list or kind is set:
            items: Any = kind()
            self._made.append(items)
            (items.extend if kind is list else items.update)(map(thaw, frozen[1:]))
            return items
        if kind == _SAME:
            return frozen[1]
        if kind == _AGAIN:
            return self._made[frozen[1]]
        if kind == _OBJECT:
            self._made.append(instance := object.__new__(frozen[1][1]))
            self.set_attributes(instance, frozen[2])
            return instance
        if kind is Stamp:
            return Stamp(NOW + frozen[1])
        if kind is bool or kind is float:
            return kind(frozen[1])
        if kind is frozenset:
            return frozenset(map(thaw, frozen[1:]))
        if kind != _REDUCED and issubclass(kind, tuple):
            return tuple.__new__(kind, map(thaw, frozen[1:]))
        return self._thaw_special(*frozen)

    def set_attributes(self, instance: object, frozen: Frozen) -> None:
        for _, name, value in frozen[1:]:
            object.__setattr__(instance, name, self.thaw(value))

    def _thaw_special(self, kind: Any, *parts: Any) -> Any:
        if kind is FunctionType and len(parts) == 1:
            return parts[0].function
        place, thaw = len(self._made), self.thaw
        self._made.append(None)
        made: Any
        if kind is Random:
            node = thaw(parts[1])
            made = Random(0) if node is None else DecidedRandom("", node)
            made.setstate(_GENERATORS[parts[0]])
        elif kind is MethodType:
            made = MethodType(*map(thaw, parts))
        elif kind is FunctionType:
            made = self._function(place, *parts)
        else:
            made = self._made[place] = thaw(parts[0])(*thaw(parts[1]))
            _fill(made, *map(thaw, parts[2:]))
        self._made[place] = made
        return made

    def _function(
        self, place: int, code: _Code, new_cells: int, cells: Frozen, *rest: Frozen
    ) -> Any:
        """Make a closure before its variables get their values, since one may hold the closure."""
        self._made += (new := [CellType() for _ in range(new_cells)])
        model, own = code.function, self.thaw(cells)
        made = self._made[place] = FunctionType(model.__code__, model.__globals__, None, None, own)
        values, made.__defaults__, made.__kwdefaults__ = map(self.thaw, rest)
        for cell, value in zip(new, values, strict=True):
            cell.cell_contents = value
        return made


def _fill(made: Any, state: Any, items: Iterable[Any], pairs: Iterable[Any]) -> None:
    """Give a new object what its `__reduce_ex__` has asked for, as `pickle` would."""
    if state is not None and hasattr(made, "__setstate__"):
        made.__setstate__(state)
    elif state is not None:
        for attributes in state if isinstance(state, tuple) else [state]:
            for name, value in (attributes or {}).items():
                object.__setattr__(made, name, value)
    for item in items:
        made.append(item)
    for key, value in pairs:
        made[key] = value


def with_stamps(frozen: Frozen, renumber: Callable[[int], int]) -> Frozen:
    """Return a frozen value in which each stamp has another offset."""
    if type(frozen) is not tuple:
        return frozen
    if frozen[0] is Stamp:
        return Stamp, renumber(frozen[1])
    return tuple([with_stamps(part, renumber) for part in frozen])
