"""This module writes a run's Compose file, which has a broker, a coordinator, and a service for
each share of the nodes.

All other services wait for the broker, which generates their password. No service has a restart
policy, because a node is killed as an experiment, and must stay down until the user starts it.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from typing import Any

from netmend.containers import broker
from netmend.containers.base_image import base_for
from netmend.containers.configs import Config, inputs_input, protocol_input, topology_input
from netmend.containers.placement import NODES_LABEL, RUN_LABEL, nodes_by_service
from netmend.containers.yaml_writer import Anchored, Verbatim, to_yaml
from netmend.errors import InputError
from netmend.model.plan import Plan
from netmend.store.journal import JUDGING_RULES, header
from netmend.store.run_directory import LIVE_FILE
from netmend_node.protocols import BUILT_IN
from netmend_node.text import quote

_HEADING = """\
# Written by `netmend compose`. Needs Docker Compose 2.23.1 or later.
#
#   docker compose up -d --build --wait --remove-orphans
#   docker compose exec coordinator netmend console

"""
_WEB_PORT = "${NETMEND_WEB_PORT:-8765}"
_RUN_DIR = "/data"
_HEALTH_FILE = "/tmp/seated"
_PATIENCE_S = 3600
# The coordinator's health check connects to the console's port. The file live.json alone proves
# nothing, because a killed coordinator leaves it behind.
_CONSOLE_PROBE = (
    "import json, socket; "
    f"socket.create_connection(('127.0.0.1', json.load(open('{LIVE_FILE}'))['port']))"
)


class ComposeFile:
    def __init__(
        self,
        plan: Plan,
        workers: int | None,
        flags: Sequence[str],
        web: bool,
        base: str | None = None,
    ) -> None:
        """`flags` are passed to `netmend up` in the coordinator's container.

        If `web` is true, the coordinator serves the dashboard. `base` is the image on which netmend
        is installed.
        """
        self._shares = nodes_by_service(plan.topology, workers)
        self._requested = {
            service: _node_to_request(nodes) for service, nodes in self._shares.items()
        }
        self._topology = topology_input(plan.topology)
        self._protocols = protocol_input(plan.protocols, bool(base))
        self._has_own_code = any(one.loaded.source not in BUILT_IN for one in plan.protocols)
        self._base = base or base_for(self._has_own_code)
        inputs = inputs_input(plan.topology)
        self._user_configs = self._topology.configs + inputs.configs + self._protocols.configs
        self._flags = [*flags, *inputs.arguments]
        if workers:
            self._flags.append(f"--workers={workers}")
        # Each plan gets its own volume, since it could not resume another plan's journal. The run's
        # name includes the number of shares, so that containers left over from another division of
        # the nodes cannot join.
        fingerprint = _fingerprint(plan)
        self._volume = f"journal-{fingerprint}"
        self._run = f"{fingerprint}-{len(self._shares)}"
        self._web = web
        self._broker_flags = [
            "--broker=mqtt://broker",
            f"--run={self._run}",
            f"--connect-timeout={_PATIENCE_S}",
        ]

    def text(self, build_context: str) -> str:
        shared = Anchored("netmend", self._shared())
        node = Anchored("node", {"<<": shared.alias, **self._any_node()})
        based = {"context": build_context, "args": {"BASE": self._base}}
        build = based if self._base else build_context
        services = {
            "broker": {**broker.SERVICE, "healthcheck": _healthcheck(*broker.PROBE)},
            "coordinator": {"<<": shared.alias, "build": build, **self._coordinator()},
            **{service: {"<<": node.alias, **self._node(service)} for service in self._shares},
        }
        configs = [*broker.CONFIGS, *self._user_configs]
        document = {
            "x-netmend": shared,
            "x-node": node,
            "services": services,
            "volumes": {self._volume: {}, broker.VOLUME: {}},
            "configs": {config.name: {"content": config.content} for config in configs},
        }
        return _HEADING + to_yaml(document)

    def _shared(self) -> dict[str, Any]:
        """Return the settings that the coordinator's and the nodes' services share.

        They leave out `build`. Only the coordinator builds the image, as two builds would race for
        its tag.
        """
        return {
            "image": Verbatim("netmend:${COMPOSE_PROJECT_NAME}"),
            "pull_policy": "never",
            "depends_on": {"broker": {"condition": "service_healthy"}},
            "environment": {"NETMEND_RUN_DIR": _RUN_DIR, **broker.CLIENT_ENVIRONMENT},
            "volumes": [f"{self._volume}:{_RUN_DIR}", broker.CLIENT_MOUNT],
            "cap_drop": ["ALL"],
        }

    def _coordinator(self) -> dict[str, Any]:
        command = ["netmend", "up", *self._topology.arguments, *self._protocols.arguments]
        command += [*self._flags, "--headless", "--remote", *self._broker_flags]
        web = ["--web", "--web-host=0.0.0.0", Verbatim(f'"--web-port={_WEB_PORT}"')]
        return {
            "command": [*command, *web] if self._web else command,
            **({"ports": [Verbatim(f'"127.0.0.1:{_WEB_PORT}:{_WEB_PORT}"')]} if self._web else {}),
            "labels": {RUN_LABEL: self._run},
            **_mounts(self._user_configs),
            "healthcheck": _healthcheck("python", "-I", "-S", "-c", _CONSOLE_PROBE),
        }

    def _any_node(self) -> dict[str, Any]:
        """Return the settings that all the nodes' services share.

        The health file is on a tmpfs, so that it disappears when the container stops.
        """
        files = self._protocols.arguments if self._has_own_code else []
        command = [
            "netmend",
            "worker",
            *files,
            *self._broker_flags,
            f"--health-file={_HEALTH_FILE}",
        ]
        return {
            "entrypoint": command,
            "tmpfs": ["/tmp:mode=1777"],
            **_mounts(self._protocols.configs),
            "healthcheck": _healthcheck("test", "-f", _HEALTH_FILE),
        }

    def _node(self, service: str) -> dict[str, Any]:
        return {
            "hostname": service,
            "command": [f"--node={self._requested[service]}"],
            "labels": {RUN_LABEL: self._run, NODES_LABEL: json.dumps(self._shares[service])},
        }


def _healthcheck(*command: str) -> dict[str, Any]:
    return {"test": ["CMD", *command], "interval": "3s", "start_period": "10m"}


def _mounts(configs: Sequence[Config]) -> dict[str, Any]:
    return {"configs": [config.mount() for config in configs]} if configs else {}


def _node_to_request(nodes: Sequence[str]) -> str:
    """Return the node name that a container passes to `--node` to ask for its share."""
    for name in nodes:
        if "\0" not in name:
            return name
    raise InputError(f"no command line can hold the name {quote(nodes[0])}; rename the node")


def _fingerprint(plan: Plan) -> str:
    """Return a short hash of everything in the plan that must be the same for a journal to
    resume.
    """
    protocols = [chosen.setup() for chosen in plan.protocols]
    network = [list(plan.topology.names), list(plan.topology.links)]
    essence = [network, protocols, plan.seed, plan.rules.bandwidth_bytes, plan.rules.max_rounds]
    # The journal's header omits rules at their defaults, so adding a rule to netmend does not
    # rename any existing volume.
    rules = header(plan).get("rules", {})
    essence += sorted(rule for rule in rules.items() if rule[0] not in JUDGING_RULES)
    essence += sorted(plan.topology.inputs.items())
    essence += plan.topology.timing or ()
    return hashlib.sha256(json.dumps(essence, sort_keys=True).encode()).hexdigest()[:8]
