"""A protocol declares its parameters as class attributes, and users choose values with `--set`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar, cast

T = TypeVar("T")


@dataclass(frozen=True)
class Parameter:
    """This declares one parameter of a protocol. The chosen value replaces it before nodes
    start."""

    default: Any
    help: str
    kind: type
    valid: Callable[[Any], bool] | None = None
    is_node: bool = False


def parameter(
    default: T, help: str, *, valid: Callable[[Any], bool] | None = None, kind: type | None = None
) -> T:
    """Declare a parameter of type bool, int, float or str.

    `help` should say which values are allowed, because it is also the error message for a value
    that `valid` refuses. `kind` gives the type, and is needed only if the default is None.
    """
    kind = kind or type(default)
    if kind not in (bool, int, float, str):
        raise TypeError("a parameter is a bool, int, float or str; with default None, give kind=")
    return cast(T, Parameter(default, help, kind, valid))


def node_parameter(help: str) -> int:
    """Declare a parameter that users give as a node's name. The default is the first node."""
    return cast(int, Parameter(0, help, int, is_node=True))


def declared_parameters(protocol: type) -> dict[str, Parameter]:
    """Return a protocol's parameters by name, including those that it inherits."""
    members = ((name, getattr(protocol, name, None)) for name in dir(protocol))
    return {name: member for name, member in members if isinstance(member, Parameter)}


def configure(protocol: type[T], n: int, parameters: Mapping[str, Any]) -> type[T]:
    """Return a subclass that has n and the parameters as class attributes, to save memory per
    node."""
    return type(protocol.__name__, (protocol,), {**parameters, "n": n, "__slots__": ()})
