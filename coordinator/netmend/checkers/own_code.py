"""This module safely calls a protocol's `check`, `bounds` and the like, which may raise or hang."""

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
    """Call a protocol's method, and return its answer and None, or else None and a witness.

    If the method raises, the witness has the given `kind`. If it runs too long, the kind is
    "timeout". `role` is the name by which the witness refers to the method.
    """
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
    """Return the remarks that a protocol makes before a run, or the reason why `remarks` failed."""

    def listed() -> list[str]:
        said = chosen.configured.remarks()
        return [said] if isinstance(said, str) else list(map(str, said or ()))

    remarks: Any
    remarks, witness = ask(chosen.name, "`remarks`", "check", timeout_s, listed)
    return [witness.message] if witness else list(remarks)


def verdict_of(
    protocol: str, role: str, timeout_s: float, method: Callable[..., Any], *given: Any
) -> Witness | None:
    """Call a protocol's checking method, and return a witness unless it returns None or True."""
    verdict, witness = ask(protocol, role, "check", timeout_s, method, *given)
    if verdict is None or verdict is True:
        return witness
    said = isinstance(verdict, str) and verdict
    return Witness("check", said or f"its {role} returned {verdict!r:.200}")
