"""Calls a protocol's own `check` or `bounds`, which may raise anything or never return."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from typing import Any

from netmend.model.plan import Selected
from netmend.results import Witness
from netmend_node.runtime.calls import own_stack
from netmend_node.runtime.watchdog import CallTimeout, call_within


def ask(
    protocol: str, role: str, kind: str, timeout_s: float, method: Callable[..., Any], *given: Any
) -> tuple[object, Witness | None]:
    """The method's answer, or else a witness of this `kind` that calls the method by its `role`."""
    try:
        return call_within(timeout_s, f"the {role} of {protocol}", method, *given), None
    except CallTimeout as timeout:
        problem, frames = timeout.explained()
        return None, Witness("timeout", f"its {role} {problem}", traceback=frames)
    except (Exception, SystemExit) as error:
        frames = "".join(traceback.format_list(own_stack(error)))
        said = isinstance(error, AssertionError) and str(error)
        return None, Witness(kind, said or f"its {role} raised {error!r}", traceback=frames)


def remarks_of(chosen: Selected, timeout_s: float) -> list[str]:
    """What a protocol has to say before the run, or else why it could not say it."""

    def listed() -> list[str]:
        said = chosen.configured.remarks()
        return [said] if isinstance(said, str) else list(map(str, said or ()))

    remarks: Any
    remarks, witness = ask(chosen.name, "`remarks`", "check", timeout_s, listed)
    return [witness.message] if witness else list(remarks)


def verdict_of(
    protocol: str, role: str, timeout_s: float, method: Callable[..., Any], *given: Any
) -> Witness | None:
    """Of a method that returns what is wrong, or None."""
    verdict, witness = ask(protocol, role, "check", timeout_s, method, *given)
    if verdict is None or verdict is True:
        return witness
    said = isinstance(verdict, str) and verdict
    return Witness("check", said or f"its {role} returned {verdict!r:.200}")
