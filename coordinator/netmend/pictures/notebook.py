"""Shows a `Network` in a notebook, either as a picture or as an embedded replay of its run."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Iterable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from netmend.engines.deployment import Deployment
from netmend.errors import InputError, NetmendError
from netmend.pictures.document import replay_document
from netmend.pictures.figures.keys import Keys
from netmend.pictures.figures.scene import Scene, scene_of
from netmend.pictures.recording import Recording, require_drawable
from netmend.run.coordinator import Coordinator
from netmend.run.launch import launch
from netmend.store.exports import write_file
from netmend.store.journal import Entry

if TYPE_CHECKING:
    from netmend.pictures.figures.sheet import PaperFigure
    from netmend.pictures.layout import Places

MOST_STAGES = 5000
_MOST_LINKS_SHOWN = 20_000
_MOST_LINKS_AS_VECTORS = 1500


class Replay:
    """A run as one page, which needs no network. A notebook shows it inline."""

    def __init__(self, document: str) -> None:
        self._document = document

    def save(self, path: str | PathLike[str]) -> None:
        write_file(Path(path), self._document)

    def _repr_html_(self) -> str:
        return (
            '<iframe title="netmend replay" sandbox="allow-scripts allow-downloads" '
            f'style="width:100%;height:680px;border:1px solid #ccc" '
            f'srcdoc="{html.escape(self._document)}"></iframe>'
        )


class StageRecorder:
    """Draws and replays a `Network` for a notebook.

    It keeps only each stage's journal entry, so messages are not recorded until a replay is asked
    for.
    """

    def __init__(self, coordinator: Coordinator, history: Iterable[Entry]) -> None:
        self._coordinator = coordinator
        self._entries: list[Entry] = []
        self._places: Places | None = None
        for entry in history:
            self._keep(entry)
        coordinator.watchers.entries.append(self._keep)

    def close(self) -> None:
        """Stop following a run that goes on."""
        self._coordinator.watchers.entries.remove(self._keep)

    def scene(self, protocols: Sequence[int]) -> Scene:
        from netmend.pictures.layout import Places

        coordinator = self._coordinator
        require_drawable(coordinator.plan)
        if coordinator.stage:
            raise NetmendError("a stage is open; call finish(), or see its rounds in replay()")
        self._places = self._places or Places(coordinator.plan.topology)
        self._places.extend(coordinator.graph)
        scene = scene_of(coordinator, self._places.points)
        return replace(scene, panels=[scene.panels[number] for number in protocols])

    def figure(self, protocols: Sequence[int], keys: Keys) -> PaperFigure:
        from netmend.pictures.figures.network import network_figure

        return network_figure(self.scene(protocols), keys)

    def as_html(self) -> str | None:
        """Return HTML with an image for each protocol, or None if the network cannot be shown.

        The images are separate so that they wrap to the width of the notebook.
        """
        coordinator, images = self._coordinator, []
        links = coordinator.graph.wired_count
        if coordinator.stage or max(links, len(coordinator.names)) > _MOST_LINKS_SHOWN:
            return None
        form, kind = ("svg", "svg+xml") if links <= _MOST_LINKS_AS_VECTORS else ("png", "png")
        for number, name in enumerate(coordinator.structures):
            self.figure([number], Keys()).savefig(data := io.BytesIO(), format=form)
            source = f"data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}"
            images.append(f'<img alt="{html.escape(name)}" width="440" src="{source}">')
        row = "display:flex;flex-wrap:wrap;gap:12px;align-items:start"
        return f'<div style="{row}">{"".join(images)}</div>'

    def entries(self) -> list[Entry]:
        """Return the journal entries of all stages so far."""
        if not self._entries:
            raise NetmendError("stage 0 has not ended; call finish()")
        if len(self._entries) > MOST_STAGES:
            raise InputError(
                f"a Network replays up to {MOST_STAGES:,} stages; "
                "for more, give it a run_dir and use netmend replay --html or netmend why"
            )
        return self._entries

    def replay(self, keys: Keys) -> Replay:
        """Record a replay by running the stages again in memory, which repeats them exactly."""
        plan = self._coordinator.plan
        require_drawable(plan)
        entries = self.entries()
        with launch(plan, Deployment()) as again, redirect_stdout(io.StringIO()):
            recording = Recording(again, *keys)
            for entry in entries:
                again.repeat(entry)
        return Replay(replay_document(recording, lambda: entries))

    def _keep(self, entry: Entry) -> None:
        if len(self._entries) <= MOST_STAGES:
            results = {
                name: {"ok": True, "checked": one["checked"]} if one["ok"] else one
                for name, one in entry.result["protocols"].items()
            }
            kept = {key: entry.result.get(key, ()) for key in ("faults", "digest")}
            result = {"protocols": results, **kept}
            self._entries.append(entry._replace(command=None, result=result, saved={}))
