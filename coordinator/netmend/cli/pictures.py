"""This module writes the HTML page and the figures that `run`, `up` and `replay` can produce."""

from __future__ import annotations

import shlex
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from netmend.cli.options import OutputOptions
from netmend.display.lines import plain
from netmend.display.screen import Screen
from netmend.errors import InputError, Terminated
from netmend.model.plan import Plan
from netmend.pictures.colours import keys_of
from netmend.pictures.document import write_replay
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.request import Illustrator, Request
from netmend.pictures.looks import look_of
from netmend.pictures.recording import Recording, require_drawable
from netmend.results import StageResult
from netmend.run.coordinator import Coordinator
from netmend.store.exports import require_writable
from netmend.store.journal import JournalReader
from netmend_node.text import quote


def require_possible(options: OutputOptions, inputs: Sequence[str | Path | None]) -> None:
    """Refuse output options that are invalid, or that name files which must not be written."""
    _request_of(options)
    paths = [
        path for path in (options.html, options.figure, options.diagram, options.junit) if path
    ]
    for place, path in enumerate(paths):
        require_writable(path, inputs)
        if path.resolve() in map(Path.resolve, paths[:place]):
            raise InputError(f"{path} is given twice; give each output a file of its own")


def require_fit(options: OutputOptions, plan: Plan, watched: bool, last: int | None) -> None:
    """Refuse picture options that do not fit this run, such as an unknown node or stage.

    `watched` says that a dashboard is served. `last` is the run's last stage, if that is known.
    """
    if watched or options.html or options.figure or options.diagram:
        require_drawable(plan)
    if options.towards is not None and not (watched or options.html or options.figure):
        raise InputError("--towards chooses the routes of a --figure, --html or --web; give one")
    for name in (*(options.nodes or ()), options.towards):
        if name is not None and not plan.rules.spare:
            plan.names.id_of(name)
    if options.stage is not None and last is not None and not 0 <= options.stage <= last:
        raise InputError(f"there is no stage {options.stage} to draw; the last is {last}")


class Pictures:
    """This class records a run, and then writes the page and the figures that were asked for.

    Create it before the coordinator starts, so that it sees every stage.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        options: OutputOptions,
        screen: Screen,
        watched: bool,
        live_in: Path | None = None,
    ) -> None:
        """`live_in` is the run directory if the run stays up after its script, and otherwise
        None.
        """
        request, self._html = _request_of(options), options.html
        is_recorded = watched or options.html
        self.recording = Recording(coordinator, *request.keys, live_in) if is_recorded else None
        self._illustrator = Illustrator(coordinator, request) if request else None
        self._coordinator, self._screen, self._keys = coordinator, screen, request.keys
        self._is_live = live_in is not None
        self._output_keys: dict[str, None] = {}
        self._is_seeking_keys = bool(is_recorded and any(request.keys))
        coordinator.watchers.stage.append(self._seek_keys)
        if any(request.keys) and not (is_recorded or request):
            screen.notice(
                "--colour and --label have no effect without --web, --html, --figure or --diagram"
            )

    @contextmanager
    def written_at_exit(self, run_dir: Path) -> Iterator[None]:
        """Write the pictures when the block ends. A signal is a regular end of a live run."""
        try:
            yield
        except (KeyboardInterrupt, Terminated):
            if self._is_live:
                # After SIGHUP, the terminal may be gone.
                with suppress(OSError):
                    self._write_after_signal(run_dir)
            raise
        self.write(run_dir)

    def _write_after_signal(self, run_dir: Path) -> None:
        """Write what the finished stages allow. An error does not change the exit status."""
        if self._coordinator.latest is None:
            return
        notice = None
        if self._illustrator and self._coordinator.stage is not None:
            # The network already has the changes of that stage, which the outputs do not reflect.
            self._illustrator = None
            notice = (
                "a stage was cut short, so no figure is drawn; "
                f"netmend replay {shlex.quote(str(run_dir))} can draw the finished stages"
            )
        try:
            self.write(run_dir)
        except InputError as error:
            notice = str(error)
        if notice:
            self._screen.notice(notice)

    def write(self, run_dir: Path, edited: Container[str] = ()) -> None:
        """`edited` names the protocols whose code has changed since the journal was written."""
        screen, said = self._screen, []
        if self._html and self.recording is not None:
            page = write_replay(
                self._html, self.recording, lambda: JournalReader(run_dir).entries(), edited
            )
            said.append(page)
        try:
            if self._illustrator:
                said += (f"wrote {path}" for path in self._illustrator.draw())
        except InputError as error:
            raise InputError(
                f"{error}. The run is kept: netmend replay {run_dir} can draw it"
            ) from None
        finally:
            screen.aside([plain(line, "dim") for line in said])
        if self._is_seeking_keys:
            self._report_missing_keys()
        towards = self._keys.towards
        if towards is not None and self._coordinator.graph.directory.find(towards) is None:
            screen.notice(f"no node {quote(towards)} has joined, so the page has no routes to it")

    def _seek_keys(self, _: StageResult) -> None:
        """Collect the outputs' keys until those that the options need are among them.

        A live run may never end, so it reports a missing key as soon as it has outputs.
        """
        if not self._is_seeking_keys:
            return
        names = self._coordinator.names
        for structure in self._coordinator.structures.values():
            looks = (
                look_of(node, structure.outputs[node], (), names) for node in structure.changed
            )
            self._output_keys |= dict.fromkeys(keys_of(looks))
        known = list(self._output_keys)
        if known and (self._is_live or not any(self._keys.missing_from(known))):
            self._is_seeking_keys = False
            self._report_missing_keys()

    def _report_missing_keys(self) -> None:
        for complaint in self._keys.missing_from(list(self._output_keys)):
            self._screen.notice(complaint)


def _request_of(options: OutputOptions) -> Request:
    keys = Keys(options.colour, options.label, options.towards)
    nodes = options.nodes or ()
    return Request(options.figure, options.diagram, options.stage, keys, nodes, options.at)
