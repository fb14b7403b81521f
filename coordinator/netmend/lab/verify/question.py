"""This module defines what a user asks `verify` to search, and what the search answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from netmend.lab.fuzz.case import Finding
from netmend.model.plan import Plan
from netmend_node import Weight


@dataclass(frozen=True)
class Question:
    """These are the options of `netmend verify`. None leaves a choice to the search."""

    template: Plan
    """This plan supplies the one protocol, its parameters, the limits and the first seed."""
    nodes: int | None = None
    changes: int | None = None
    batch: int | None = None
    weights: Sequence[Weight] | None = None
    topology: str | None = None
    lock_step: bool = False
    after_build: bool = False
    only: Sequence[str] | None = None
    inputs: Sequence[str] = ()
    """These values, as JSON, replace the inputs that the protocol assumes."""
    seconds: float = 60


@dataclass
class ScopeReport:
    """This says how far the search of one scope has come."""

    nodes: int
    changes: int | None
    """A history has at most this many changes. None means any number."""
    batch: int
    lock_step: bool
    """If this is false, every order of delivery is searched."""
    complete: bool = False
    states: int = 0
    transitions: int = 0
    seconds: float = 0
    assumptions: list[str] = field(default_factory=list)
    """These sentences say what the scope covers and what it takes for granted."""
    stopped_by: Literal["time", "memory", "interrupt", "failure"] | None = None
    growing: str | None = None
    """If the search did not end, this may name the part of the state that keeps growing."""


@dataclass
class Answer:
    verdict: Literal["verified", "failed", "incomplete"]
    scopes: list[ScopeReport]
    finding: Finding | None = None
    """This is the failure as the real engine has repeated it."""
    story: Sequence[str] = ()
    """These lines tell the failing history, step by step."""
    is_shortest: bool = False
    """This is true if the search has shown that no history of its scope fails in fewer steps."""
    reached: set[str] = field(default_factory=set)
    """These lines of the protocol's own files ran, each as "mine.py:41"."""
