"""This module is the console's prompt, with history and completion of commands and node names."""

from __future__ import annotations

import errno
import re
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.history import FileHistory, InMemoryHistory
from prompt_toolkit.patch_stdout import patch_stdout

from netmend.console.options import LOG_OPTIONS, WHY_OPTIONS
from netmend.errors import Terminated
from netmend.scenario.language import NODES_NAMED
from netmend_node.runtime.logs import EVENTS
from netmend_node.text import printable, quote

_WORD = re.compile(r"""("(?:[^"\\]|\\.)*"?|'[^']*'?|;|[^\s;]+)""")
_NAMES_TAKEN = {**NODES_NAMED, "show": 1, "kill": 1, "freeze": 1, "distance": 2}
_MOST_COMPLETIONS = 200


class CommandCompleter(Completer):
    def __init__(self, words: Mapping[str, Any]) -> None:
        self._words = words

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterable[Completion]:
        text = document.text_before_cursor
        tokens = list(_WORD.finditer(text))
        in_word = bool(tokens) and tokens[-1].end() == len(text) and tokens[-1][0] != ";"
        typed = tokens.pop()[0] if in_word else ""
        before: list[str] = []
        for token in tokens:
            before = [] if token[0] == ";" else [*before, token[0].lower()]
        start = typed.strip("\"'").casefold()
        matches = (word for word in self._choices(before) if word.casefold().startswith(start))
        for word in islice(matches, _MOST_COMPLETIONS):
            yield Completion(quote(word), -len(typed), display=printable(word))

    def _choices(self, before: list[str]) -> list[str]:
        if not before:
            return list(self._words["verbs"])
        if before[0] in ("logs", "why"):
            values = {"protocol": self._words["protocols"], "event": EVENTS, "stage": ()}
            if before[-1] in LOG_OPTIONS:
                return list(values[LOG_OPTIONS[before[-1]]])
            return [*self._words["names"], *(LOG_OPTIONS if before[0] == "logs" else WHY_OPTIONS)]
        if len(before) > _NAMES_TAKEN.get(before[0], 0):
            return []
        return [*self._words["names"], *(self._words["protocols"] if before[0] == "show" else ())]


def typed_lines(
    words: Mapping[str, Any],
    history_file: Path | None,
    ended: threading.Event,
    on_redirect: Callable[[], Any],
) -> Iterator[str]:
    """Yield the lines that the user types, until Ctrl-D, Ctrl-C on an empty line, or the cluster's
    end.

    Output that arrives meanwhile is printed above the prompt. `on_redirect` is called whenever
    standard output is replaced or restored for that purpose.
    """
    session: PromptSession[str] = PromptSession(
        "netmend> ",
        history=FileHistory(history_file) if history_file else InMemoryHistory(),
        completer=CommandCompleter(words),
        complete_while_typing=False,
        reserve_space_for_menu=4,
        refresh_interval=0.25,
    )
    caught: list[int] = []

    def leave_if_ended(app: Any) -> None:
        if (caught or ended.is_set()) and app.is_running and not app.is_done:
            app.exit(exception=EOFError)

    session.app.after_render += leave_if_ended
    while not ended.is_set():
        try:
            with _signals_noted(caught), patch_stdout(raw=True):
                on_redirect()
                line = session.prompt()
        except EOFError:
            return
        except KeyboardInterrupt:
            if not session.default_buffer.text:
                return
            continue
        finally:
            on_redirect()
        yield line


@contextmanager
def _signals_noted(caught: list[int]) -> Iterator[None]:
    """Only note SIGTERM and SIGHUP in `caught`, and raise `Terminated` when the block ends.

    The prompt's event loop would catch an exception from a signal handler, and wait for a key.
    """
    handlers = {one: signal.getsignal(one) for one in (signal.SIGTERM, signal.SIGHUP)}
    for number in (one for one, handler in handlers.items() if callable(handler)):
        signal.signal(number, lambda which, _: caught.append(which))
    try:
        yield
    except OSError as error:
        if error.errno != errno.EIO:
            raise
        # The terminal was closed, and its SIGHUP may not have arrived yet.
        caught.append(signal.SIGHUP)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            raise Terminated(caught[0])
