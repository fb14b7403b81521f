"""The adapter is a protocol that passes each call on to the node's own program, as a request."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

from netmend_node.actor import Actor
from netmend_node.protocol import Changes, Mail, ModelError, Protocol, Weight
from netmend_node.runtime.programs.command import Command
from netmend_node.runtime.programs.exchange import ACTIONS, Keys, as_json, exchange, opening, refuse
from netmend_node.runtime.programs.process import Process

_NO_CHANGES = '"lost": [], "gained": [], "reweighted": [], "started": false, "new_stage": false'
_SEED_BITS = 31


class Program(Protocol):
    """This protocol runs a node as an external program.

    `declaration.adapter_for` makes a subclass of it for each `exec:` command.
    """

    _command: ClassVar[Command]
    _parameters: ClassVar[tuple[str, ...]] = ()
    _version: ClassVar[int] = 1
    _keys: ClassVar[Keys] = ACTIONS
    _first_keys: ClassVar[Keys] = ACTIONS
    """The answer to `init` may have these keys, and every later answer may have `_keys`."""
    _footprint: ClassVar[tuple[int, int]] = 0, 1
    """One process of the program takes this many bytes of memory, and this many threads."""
    _process: Process

    def __new__(cls) -> Self:
        node = super().__new__(cls)
        node._process = Process(cls._command)
        return node

    def __init__(self) -> None:
        self._output: Any = None
        self._input, self._links = self.input, ""
        seed = self.random.getrandbits(_SEED_BITS)
        del self.random
        parameters = {name: getattr(self, name) for name in self._parameters}
        self._ask(opening(self.id, self.n, seed, parameters, self._input), self._first_keys)

    def on_round(self, mail: Mail, changes: Changes) -> None:
        news = _NO_CHANGES
        if any(changes):
            self._links = as_json(list(self.links.items()))
            told = changes._asdict() | {"reweighted": list(changes.reweighted.items())}
            if changes.started and self._version > 1:
                told["storage"] = self._listed_storage()
            news = as_json(told)[1:-1]
        if (input := self.input) is not self._input:
            self._input, news = input, f'{news}, "input": {as_json(input)}'
        listed = as_json(self._listed_mail(mail)) if mail else "[]"
        self._ask(
            f'{{"type": "round", "round": {self.round}, "links": {self._links}, '
            f'"mail": {listed}, {news}}}'
        )

    def output(self) -> Any:
        return self._output

    def _ask(self, request: str, keys: Keys | None = None) -> None:
        process = self._process
        try:
            answer, line = exchange(process, request, keys or self._keys)
            try:
                self._carry_out(answer)
            except ModelError as error:
                refuse(process, line, f"it {error}")
        finally:
            for text in process.take_said() if process.said else ():
                self.log(text)

    def _carry_out(self, answer: Mapping[str, Any]) -> None:
        """Do what a program's answer asks for: send messages, set wake-ups, store, record, count,
        log and set the output."""
        get = answer.get
        for pair in get("send") or ():
            self._send_pair(pair)
        if (message := get("broadcast")) is not None:
            self.broadcast(self._typed(message) if self.messages else message)
        if get("cancel_wake"):
            self.cancel_wake()
        if (rounds := get("wake_in")) is not None:
            self.wake_in(rounds)
        if get("wake_next_stage"):
            self.wake_next_stage()
        if get("store") or get("records"):
            self._save(answer)
        for name, amount in answer["count"].items() if get("count") else ():
            if type(amount) is not int or abs(amount) >= 2**53:
                raise ModelError(f"counts {as_json(amount):.80}, which is no whole number")
            self.count(name.encode(errors="replace").decode(), amount)
        if (text := get("log")) is not None:
            self.log(text)
        self._output = get("output", self._output)

    def _send_pair(self, pair: Any) -> None:
        if type(pair) is not list or len(pair) != 2 or type(pair[0]) is not int:
            raise ModelError(f"has {as_json(pair):.80} in send, which is no [neighbour, message]")
        self.send(pair[0], self._typed(pair[1]) if self.messages else pair[1])

    def _save(self, answer: Mapping[str, Any]) -> None:
        # A program's parameters may be named `storage` or `record`, and so hide those attributes.
        storage = self._lane.storage()
        for key, value in _entries(answer, "store", "key", "value"):
            if value:
                storage[key] = value[0]
            else:
                storage.pop(key, None)
        for value in answer.get("records") or ():
            self._lane.record(value)

    def _listed_storage(self) -> list[tuple[Any, Any]]:
        """Return the storage as pairs, since the keys of a JSON object could only be text."""
        return list(self._lane.storage().items())

    def _listed_mail(self, mail: Mail) -> list[tuple[int, Any]]:
        if kinds := self.messages:
            return [(u, (kinds.index(type(message)), *message)) for u, message in mail.items()]
        return list(mail.items())

    def _typed(self, message: Any) -> Any:
        """Convert a program's message, a list that starts with the number of its kind, to a
        NamedTuple."""
        kinds: Any = self.messages
        number, *fields = message if type(message) is list and message else [None]
        if type(number) is not int or not 0 <= number < len(kinds):
            problem = f"does not start with the number of one of its {len(kinds)} kinds"
            raise ModelError(f"sent {as_json(message):.80}, which {problem}")
        if len(fields) != len((kind := kinds[number])._fields):
            wanted = ", ".join([str(number), *kind._fields])
            raise ModelError(f"sent {as_json(message):.80}, but {kind.__name__} is [{wanted}]")
        return kind._make(fields)


class ActorProgram(Actor, Program):
    """This actor passes each event on to the node's program, as one request."""

    def on_start(self) -> None:
        self._tell("start", links=list(self.links.items()), storage=self._listed_storage())

    def on_message(self, sender: int, message: Any) -> None:
        if kinds := self.messages:
            message = (kinds.index(type(message)), *message)
        self._tell("message", sender=sender, message=message)

    def on_timer(self, name: Any) -> None:
        self._tell("timer", name=name)

    def on_request(self, value: Any) -> None:
        self._tell("request", value=value)

    def on_link(self, neighbour: int, weight: Weight | None) -> None:
        self._tell("link", neighbour=neighbour, weight=weight, links=list(self.links.items()))

    def _tell(self, event: str, **fields: Any) -> None:
        if (input := self.input) is not self._input:
            self._input = fields["input"] = input
        self._ask(as_json({"type": event, "round": self.round, **fields}))

    def _carry_out(self, answer: Mapping[str, Any]) -> None:
        super()._carry_out(answer)
        for name, ticks in _entries(answer, "timers", "name", "ticks"):
            if ticks:
                self.set_timer(name, ticks[0])
            else:
                self.cancel_timer(name)

    def _send_pair(self, pair: Any) -> None:
        if type(pair) is list and len(pair) == 2 and pair[0] == "all":
            self.broadcast(self._typed(pair[1]) if self.messages else pair[1])
        else:
            super()._send_pair(pair)


def _entries(
    answer: Mapping[str, Any], key: str, first: str, second: str
) -> Iterator[tuple[Any, list[Any]]]:
    """Yield the name in each entry of `store` or `timers`, with the rest of that entry.

    `first` and `second` are the words for the two parts of an entry, for error messages.
    """
    for entry in answer.get(key) or ():
        if type(entry) is not list or len(entry) not in (1, 2):
            problem = f"which is no [{first}, {second}] or [{first}]"
            raise ModelError(f"has {as_json(entry):.80} in {key}, {problem}")
        name, *rest = entry
        # Other types are refused because Python would take true, 1.0 and 1 for the same name.
        if not all(type(part) in (str, int) for part in (name if type(name) is list else [name])):
            problem = f"whose {first} is not text, a whole number or a list of those"
            raise ModelError(f"has {as_json(entry):.80} in {key}, {problem}")
        yield (tuple(name) if type(name) is list else name), rest


def node_hook(name: str, parameters: Sequence[str]) -> Callable[..., None]:
    """Make the method that passes a call of a hook on to the node's program, as a request."""

    def hook(self: Program, *arguments: Any) -> None:
        self._ask(as_json({"type": name, **dict(zip(parameters, arguments, strict=True))}))

    return hook


def stop_program(node: Protocol) -> None:
    if isinstance(node, Program):
        node._process.stop()


def command_of(protocol: type[Protocol]) -> Command | None:
    return protocol._command if issubclass(protocol, Program) else None


def footprint_of(protocol: type[Protocol]) -> tuple[int, int]:
    return protocol._footprint if issubclass(protocol, Program) else (0, 0)
