"""This module lets `Network` gain a property whose name a user's subclass may already use."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any


class _Overridable(property):
    """This property gives way to a subclass that keeps its own attribute of the same name."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        if instance is not None and self._name in vars(instance):
            return vars(instance)[self._name]
        return super().__get__(instance, owner)

    def __set__(self, instance: Any, value: Any) -> None:
        vars(instance)[self._name] = value


if TYPE_CHECKING:
    overridable = property
else:
    overridable = _Overridable
