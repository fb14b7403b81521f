"""This module holds the one definition of each option that sets a run's limits or its model.

The command line, `compose`, `compare --vary`, the command that `fuzz` prints, the journal and the
manual all follow these definitions. To add an option, add a field to `Rules` or `TimingRules`, and
give `Network` a keyword of the same name. The coordinator then finds the value in `plan.rules`, and
the nodes' runtime finds it in `setup.options`.

A field's name is its key in journals, so it must not change. The default of a new option must keep
the earlier behaviour, because a journal leaves out the options that have their default.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from numbers import Real
from typing import Any, Literal, NamedTuple

from netmend.errors import InputError
from netmend.model.durations import duration_of
from netmend.model.words import whole_number
from netmend_node.runtime.draws import DRAWS_PATTERN
from netmend_node.runtime.link_timing import LONGEST_DELAY
from netmend_node.text import quote

Ticks = str | int | Sequence[int] | None
"""This is the type of a range of ticks, which may be written as "1..8", 3 or (1, 8)."""
TRAITS = ("delay", "reorder", "loss", "duplicate", "notice")
"""These are the ways in which a network can be worse than lock step.

Each of these traits is set by the option of the same name.
"""
_MOST_SPARES = 1_000_000
_LARGEST_COUNT = 2**62 - 1


class Values(NamedTuple):
    """This describes which values an option accepts, and how they are parsed and stored."""

    metavar: str | None
    """This is the placeholder for the option's value in `--help`, or None for an on/off flag."""
    typed_as: type
    """This is the type to which the command line converts the word that the user typed."""
    limits: str = ""
    """This is the error message for a refused value. In it, `{flag}` stands for the
    option's flag.
    """
    allows: Callable[[Any], bool] = lambda value: True
    shown: Callable[[Any], str] = repr
    """This function formats a refused value for the error message."""
    stored: Callable[[Any], Any] = lambda value: value
    """This function puts an allowed value in the form that the journal and the nodes get."""
    parse: Callable[[Any], Any] = lambda typed: typed
    """This function turns what the user typed into the value that `Network` would be given."""


class Option(NamedTuple):
    """This is the definition of one option. `option` creates it, and `OPTIONS` lists them all."""

    default: Any
    values: Values
    help: str
    name: str = ""
    """This is the option's keyword in `Network`. It defaults to the name of the option's field."""
    key: str = ""
    """This is the name of the option's field in `Rules` or `TimingRules`. `OPTIONS` fills it in."""
    only_judges: bool = False
    """If this is true, the option affects only verdicts and never the messages that are sent.

    A run may therefore resume with another value of the option.
    """
    varies_by_command: bool = False
    """This is true if some commands have their own default for the option.

    Those commands must be able to see whether the user gave a value.
    """

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"

    @property
    def typed_default(self) -> Any:
        """Return the value that the command line uses if the user does not give the option."""
        if self.default is None or self.varies_by_command:
            return None
        return str(self.default) if self.values.typed_as is str else self.default


def option(default: Any, values: Values, help: str, **details: Any) -> Any:
    """Define an option as a field. `details` are further fields of `Option`."""
    return field(default=default, metadata={"option": Option(default, values, help, **details)})


def _options_of(rules: Any) -> list[Option]:
    found = ((one.name, one.metadata["option"]) for one in fields(rules) if one.metadata)
    return [one._replace(key=key, name=one.name or key) for key, one in found]


def _check_values(rules: Rules | TimingRules) -> None:
    """Raise `InputError` if an option's value is not allowed, and normalise the other values."""
    for one in _options_of(rules):
        value, values = getattr(rules, one.key), one.values
        if not values.allows(value):
            raise InputError(f"{values.limits.format(flag=one.flag)}, not {values.shown(value)}")
        object.__setattr__(rules, one.key, values.stored(value))


def _count(what: str) -> Values:
    """Describe an option whose value is a positive whole number, or None for no limit."""
    limits = f"the {what} must be a whole number from 1 to {_LARGEST_COUNT:,}"
    return Values("N", int, limits, lambda n: n is None or _is_within(n, int, 1, _LARGEST_COUNT))


def _choice(*words: str | None) -> Values:
    named = list(filter(None, words))
    limits = f"{{flag}} is {' or '.join(named)}"
    return Values("|".join(named), str, limits, words.__contains__, lambda word: quote(str(word)))


def _ticks(least: int, *words: str) -> Values:
    """Describe an option whose value is a range of ticks, one of `words`, or None.

    A range is stored as "A..B".
    """

    def text(given: Ticks) -> str:
        return "..".join(map(str, given)) if isinstance(given, tuple | list) else str(given)

    def as_range(given: Ticks) -> str | None:
        match = re.fullmatch(r"([0-9]{1,10})(?:\.\.([0-9]{1,10}))?", text(given).strip())
        if match and least <= int(match[1]) <= int(match[2] or match[1]) <= LONGEST_DELAY:
            return f"{int(match[1])}..{int(match[2] or match[1])}"
        return None

    limits = f"{{flag}} takes ticks as A..B with {least} ≤ A ≤ B ≤ {LONGEST_DELAY:,}"
    return Values(
        "A..B",
        str,
        ", or ".join([limits, *words]),
        allows=lambda given: given in (None, *words) or as_range(given) is not None,
        shown=lambda given: quote(text(given)),
        stored=lambda given: as_range(given) or given,
    )


def _is_within(value: Any, kind: Any, least: int, most: int) -> bool:
    return isinstance(value, kind) and least <= value <= most


def _lasts(text: str) -> bool:
    duration = duration_of(text)
    return duration is not None and duration.amount > 0


def _parse_bytes(word: str | None) -> int | None:
    if word is None or word == "unlimited":
        return None
    return whole_number(word, "--bandwidth is unlimited, or", 2**31)


_FLAG = Values(None, bool, stored=bool)
"""The command line can only switch a flag on, so the default of a flag is False."""
_CHANCE = Values(
    "P", float, "{flag} is a probability from 0 to 1", lambda p: _is_within(p, Real, 0, 1)
)._replace(stored=float)
_COLUMN = Values(
    "NAME",
    str,
    "{flag} names a column or an attribute",
    lambda name: name is None or (type(name) in (str, int) and bool(str(name).strip())),
    stored=lambda name: name if name is None else str(name),
)
_TICK = Values(
    "TIME",
    str,
    "{flag} is a time above 0 with a unit (ns, us, ms, s, min or h), such as 1ms",
    lambda text: text is None or (isinstance(text, str) and _lasts(text)),
    stored=lambda text: text and "".join(text.split()),
)
_BYTES = _count("bandwidth")._replace(metavar="BYTES", typed_as=str, parse=_parse_bytes)
_TIMEOUT = Values(
    "SECONDS",
    float,
    "the node timeout is a positive time",
    lambda seconds: isinstance(seconds, int | float) and seconds > 0,
)
_DRAWS = Values(
    "ID:V,V/ID:V",
    str,
    "{flag} lists the values that each node draws, as in 0:1,0,2/1:3",
    lambda text: (
        text is None
        or (isinstance(text, str) and all(re.fullmatch(DRAWS_PATTERN, p) for p in text.split("/")))
    ),
)
_SPARES = Values(
    "N",
    int,
    f"{{flag}} takes 0 to {_MOST_SPARES:,} nodes",
    lambda n: _is_within(n, int, 0, _MOST_SPARES),
)


@dataclass(frozen=True)
class TimingRules:
    """These options say how the network departs from lock-step rounds on perfect links."""

    delay: Ticks = option(
        None, _ticks(1, "weight"), "A message takes A to B ticks. `weight` uses its link's weight."
    )
    reorder: bool = option(False, _FLAG, "Messages on a link may overtake each other.")
    loss: float = option(0, _CHANCE, "Each message is lost with this probability.")
    duplicate: float = option(0, _CHANCE, "Each message arrives twice with this probability.")
    notice: Ticks = option(
        None, _ticks(0), "Each end of a link hears of a change after A to B ticks."
    )
    link_delay: str | None = option(
        None,
        _COLUMN._replace(metavar="NAME|geo"),
        "Give each link its own delay, from this column or attribute, or by distance with `geo`.",
    )
    link_loss: str | None = option(
        None, _COLUMN, "Give each link its own chance of loss, from this column or attribute."
    )
    tick: str | None = option(
        None,
        _TICK,
        "A tick lasts this long. The default is 1ms if the links' delays have units.",
        only_judges=True,
    )
    """The tick decides messages only through the links' delays, which a journal holds in ticks."""
    timing: Literal["seeded", "free"] = option(
        "seeded", _choice("seeded", "free"), "With `free`, a node runs whenever its mail arrives."
    )
    synchronizer: Literal["alpha", "spanner"] | None = option(
        None, _choice(None, "alpha", "spanner"), "Put this synchronizer beneath every protocol."
    )
    bare: bool = option(False, _FLAG, "Add no layers, so that protocols meet the network's faults.")

    def __post_init__(self) -> None:
        _check_values(self)
        if self.synchronizer and self.bare:
            raise InputError("--bare leaves out every layer, so it cannot go with --synchronizer")
        for name in ("delay", "reorder", "notice", "link_delay", "tick"):
            if self.is_free and getattr(self, name):
                flag = f"--{name.replace('_', '-')}"
                raise InputError(f"--timing free has no ticks, so it cannot go with {flag}")
        if self.link_delay and self.delay == "weight":
            raise InputError("--link-delay and --delay weight both set each link's delay; give one")

    @property
    def is_free(self) -> bool:
        return self.timing == "free"

    @property
    def is_lock_step(self) -> bool:
        return not (self.traits or self.delay or self.notice or self.synchronizer)

    @property
    def traits(self) -> frozenset[str]:
        """Return the faults, out of those named in `TRAITS`, that these options give the
        network.
        """
        present = {name: getattr(self, name) for name in TRAITS}
        present["delay"] = self.delay not in (None, "1..1") or self.link_delay or self.is_free
        present["loss"] = self.loss or self.link_loss
        present["notice"] = self.notice not in (None, "0..0") or self.is_free
        return frozenset(filter(present.get, TRAITS))

    def require_engine(self, engine: str) -> None:
        if self.is_free and engine != "mqtt":
            raise InputError(
                "--timing free needs real processes: run, up or Network on the mqtt engine"
            )


@dataclass(frozen=True)
class Rules:
    """This holds the values of all options for one run."""

    bandwidth_bytes: int | None = option(
        64, _BYTES, "A message has at most this size, which may be `unlimited`.", name="bandwidth"
    )
    max_rounds: int | None = option(
        None, _count("round limit"), "Fail a stage that is busy N rounds after its last change."
    )
    node_timeout_s: float = option(
        60,
        _TIMEOUT,
        "Fail a stage if a call of a protocol's code takes longer than this (60, or 2 in fuzz "
        "and verify).",
        name="node_timeout",
        only_judges=True,
        varies_by_command=True,
    )
    bounds: bool | Literal["shown"] = option(
        False,
        _FLAG._replace(stored=lambda given: given if given == "shown" else bool(given)),
        "Fail a stage that costs more than the bounds that its protocol states.",
        only_judges=True,
    )
    """`compare` sets `bounds` to "shown", which reports the bounds and fails no stage."""
    measure: bool = option(
        False,
        _FLAG,
        "Measure when the outputs settle in each stage, and which routes break meanwhile.",
        only_judges=True,
    )
    fresh_random: bool = option(False, _FLAG, "A node that recovers draws new random numbers.")
    draws: str | None = option(
        None,
        _DRAWS,
        "Decide the nodes' first random draws among few values, as in the command of `verify`.",
    )
    rounds: int | None = option(
        None, _count("number of rounds"), "End each stage after round N, even if it is not quiet."
    )
    spare: int = option(0, _SPARES, "Make room for N more nodes to join the network.")
    network: TimingRules = field(default_factory=TimingRules)

    def __post_init__(self) -> None:
        _check_values(self)

    @classmethod
    def by_name(cls, values: Mapping[str, Any]) -> Rules:
        """Build the rules from a map of option names to values. Missing options get their
        default.
        """
        return cls.by_key({OPTIONS[name].key: value for name, value in values.items()})

    @classmethod
    def by_key(cls, values: Mapping[str, Any]) -> Rules:
        """Build the rules from a map of field names to values, such as `stored` returns."""
        rest = dict(values)
        timing = {one.name: rest.pop(one.name) for one in fields(TimingRules) if one.name in rest}
        return cls(network=TimingRules(**timing), **rest)

    def stored(self) -> dict[str, Any]:
        """Return a map from each option's field name to its value, for the journal and
        the nodes.
        """
        values = asdict(self)
        timing: dict[str, Any] = values.pop("network")
        return timing | values


OPTIONS = {one.name: one for one in _options_of(Rules) + _options_of(TimingRules)}
"""This maps the name of each option to its definition, in the order of `--help`."""
