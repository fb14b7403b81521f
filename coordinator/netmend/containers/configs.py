"""This module embeds the user's own files in the Compose file, as Compose configs.

A bind mount would keep the host's owner and mode, so a non-root container might not be able to read
the file. A mounted file would also change under a live run when the user edits it.
"""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from netmend.containers.base_image import host_image
from netmend.errors import InputError
from netmend.model.plan import Plan, Selected
from netmend.model.topology import Topology
from netmend_node.loader import split_file_source
from netmend_node.protocols import BUILT_IN
from netmend_node.runtime.programs.adapter import command_of
from netmend_node.runtime.programs.command import Command
from netmend_node.text import quote, slug

_FOLDER = "/etc/netmend"
_IN_THE_USUAL_BASE = "python", "python3", "sh", "bash"


@dataclass(frozen=True)
class Config:
    """A config is a file that the Compose file holds and that containers mount at `target`."""

    name: str
    target: str
    content: str

    def mount(self) -> dict[str, str]:
        return {"source": self.name, "target": self.target}


@dataclass(frozen=True)
class Input:
    """This holds some command-line arguments of a container, and the files that they name."""

    arguments: list[str] = field(default_factory=list)
    configs: list[Config] = field(default_factory=list)


def topology_input(topology: Topology) -> Input:
    """Return the argument and the file that give the coordinator its topology.

    A topohub key or a generator is passed by name. A file may have been a pipe, so the network that
    was read from it is embedded as JSON.
    """
    source = topology.source
    if not _is_embedded(topology):
        return Input([source])
    target = f"{_FOLDER}/{slug(Path(source).stem) or 'network'}.json"
    return Input([target], [Config("topology", target, _node_link_json(topology))])


def embedded_columns(plan: Plan) -> dict[str, str | None]:
    """Return the rules that must change, for the links' own delays and losses to be read from the
    embedded file. That file has delays in ticks, or the places from which they follow."""
    rules = plan.rules.network
    if not _is_embedded(plan.topology):
        return {}
    return {
        "link_delay": rules.link_delay and ("geo" if plan.link_timing.places else "delay"),
        "link_loss": rules.link_loss and "loss",
        "tick": rules.tick,
    }


def _is_embedded(topology: Topology) -> bool:
    return os.access(topology.source, os.F_OK) and not Path(topology.source).is_dir()


def inputs_input(topology: Topology) -> Input:
    values = {topology.names[node]: json.loads(text) for node, text in topology.inputs.items()}
    config = Config("inputs", f"{_FOLDER}/given/inputs.json", json.dumps(values) + "\n")
    return Input([f"--inputs={config.target}"], [config]) if values else Input()


def protocol_input(protocols: Sequence[Selected], has_base: bool) -> Input:
    given = Input()
    for number, chosen in enumerate(protocols, 1):
        source = chosen.loaded.source
        if file := split_file_source(source):
            _, class_name = file
            # A protocol is named after its file, so each gets its own folder in case two files have
            # the same name.
            for place, (name, code) in enumerate(chosen.loaded.files.items()):
                key = f"protocol-{number}-{place}" if place else f"protocol-{number}"
                given.configs.append(Config(key, f"{_FOLDER}/{number}/{name}", _text(name, code)))
            target = f"{_FOLDER}/{number}/{next(iter(chosen.loaded.files))}"
            source = f"{target}:{class_name}" if class_name else target
        elif command := command_of(chosen.loaded.protocol):
            place, command = command.code_place or 0, _in_the_image(command, has_base)
            if place:
                ((name, code),) = chosen.loaded.files.items()
                target = f"{_FOLDER}/{number}/{name}"
                given.configs.append(Config(f"protocol-{number}", target, _text(name, code)))
                command = command.with_word(place, target)
            source = command.source
        elif source not in BUILT_IN:
            raise InputError(
                f"the protocol {quote(source)} is from a package that the image will not have; "
                "give its file with -p"
            )
        given.arguments.append(f"--protocol={source}")
    return given


def _in_the_image(command: Command, has_base: bool) -> Command:
    """Return the command with its program as a bare name, to be found on the image's PATH."""
    program = Path(command.words[0]).name
    if not has_base and program not in _IN_THE_USUAL_BASE:
        raise InputError(
            f"the image will not have {quote(program)}; build one with that on its PATH, from "
            f"{host_image()}, and name it with --base"
        )
    return command.with_word(0, program)


def _node_link_json(topology: Topology) -> str:
    """Return the topology as node-link JSON, with one node or link on each line."""
    names, positions = topology.names, topology.positions
    nodes: list[dict[str, object]]
    links: list[dict[str, object]]
    nodes = [{"id": name, "pos": positions.get(node)} for node, name in enumerate(names)]
    links = [{"source": names[u], "target": names[v], "weight": w} for u, v, w in topology.links]
    if timing := topology.timing:
        delays = {(u, v): ticks for u, v, ticks in timing.delays}
        losses = {(u, v): loss for u, v, loss in timing.losses}
        for link, (u, v, _) in zip(links, topology.links, strict=True):
            link.update(delay=delays.get((u, v)), loss=losses.get((u, v), 0))
        for node, (longitude, latitude) in zip(nodes, timing.places, strict=False):
            node.update(longitude=longitude, latitude=latitude)
    listed = (",\n".join(map(json.dumps, items)) for items in (nodes, links))
    return '{{"nodes": [\n{}\n], "links": [\n{}\n]}}\n'.format(*listed)


def _text(name: str, code: bytes) -> str:
    try:
        return code.decode() or "\n"  # Compose refuses a config with empty content.
    except UnicodeDecodeError:
        raise InputError(f"{name}: a Compose file holds UTF-8 only; save it as UTF-8") from None
