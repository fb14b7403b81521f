"""This module finds a node's container by its labels, and kills, pauses, resumes or starts it."""

from __future__ import annotations

import json
import logging
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import docker
from docker.errors import APIError, DockerException

from netmend.containers.placement import NODES_LABEL, RUN_LABEL
from netmend.errors import ClusterError, InputError, suggestion
from netmend.model.names import Names
from netmend_node.text import name_list, printable, quote

_COMPOSE = "com.docker.compose"
_TIMEOUT_S = 30

# Without a handler, paramiko, which the Docker SDK uses for ssh://, would log a traceback for each
# of its errors.
logging.getLogger("paramiko").addHandler(logging.NullHandler())


class _Action(NamedTuple):
    """This describes an action on a container, such as `kill`. It holds the Docker API method, the
    verb's past tense, the container states that allow the action, and the state that follows.
    """

    method: str
    done: str
    before: tuple[str, ...]
    after: str


_ACTIONS = {
    "kill": _Action("kill", "killed", ("running", "paused"), "down"),
    "pause": _Action("pause", "paused", ("running",), "paused"),
    "resume": _Action("unpause", "resumed", ("paused",), "running"),
    "start": _Action("start", "started", ("down",), "running"),
}


class Container(NamedTuple):
    id: str
    project: str
    folder: Path
    service: str
    run: str
    nodes: Sequence[str]
    state: str
    """The container's state is `running`, `paused` or `down`."""
    files: Sequence[Path] = ()
    """These are the Compose files from which the container was made."""


def act(verb: str, node: str, project: str | None) -> str:
    """Apply the action `verb` to a node's container, and return a line that says what was done."""
    if verb not in _ACTIONS:
        hint = suggestion(verb, _ACTIONS) or f"; there are {', '.join(_ACTIONS)}"
        raise InputError(f"there is no action {quote(verb)}{hint}")
    with docker_api(f"{verb} {quote(node)}") as api:
        return _apply(api, verb, container_of(node, containers_of(api), project))


def containers_of(api: Any) -> list[Container]:
    """Return the containers of all netmend clusters, whether they are running or not."""
    wanted = {"label": [RUN_LABEL, f"{_COMPOSE}.oneoff=False"]}
    return [_container(entry) for entry in api.containers(all=True, filters=wanted)]


@contextmanager
def docker_api(purpose: str) -> Iterator[Any]:
    """Yield Docker's API, and turn its errors into one line. `purpose` follows "refused to"."""
    try:
        with closing(docker.from_env(timeout=_TIMEOUT_S)) as client:
            yield client.api
    except APIError as error:
        raise ClusterError(f"Docker refused to {purpose}: {error.explanation}") from None
    except Exception as error:
        # Over ssh://, the Docker SDK lets paramiko's errors through. They are recognized by their
        # module's name, because netmend does not install paramiko.
        is_from_ssh = type(error).__module__.startswith("paramiko")
        if not (is_from_ssh or isinstance(error, DockerException | OSError)):
            raise
        reason = printable(_first_cause(error))
        raise ClusterError(
            f"cannot reach a Docker engine ({reason}); start one, or set DOCKER_HOST"
        ) from None


def container_of(node: str, containers: Sequence[Container], project: str | None) -> Container:
    project = _chosen_project(containers, project)
    own = [container for container in containers if container.project == project]
    # Containers of an earlier Compose file stay until they are removed as orphans, so only the
    # containers of the coordinator's run count.
    runs = {container.run for container in own if container.service == "coordinator"}
    current = [container for container in own if container.run in runs or not runs]
    hosts = {name: container for container in current for name in container.nodes}
    names = list(hosts)
    return hosts[names[Names(names).id_of(node)]]


def _chosen_project(containers: Sequence[Container], wanted: str | None) -> str:
    projects = sorted({container.project for container in containers})
    if not projects:
        raise ClusterError("Docker has no netmend cluster; start one with docker compose up -d")
    if wanted in projects:
        return str(wanted)
    if wanted:
        raise InputError(f"there is no project {quote(wanted)}; Docker has {name_list(projects)}")
    for folder in (Path.cwd(), *Path.cwd().parents):
        if here := {one.project for one in containers if one.folder == folder}:
            projects = sorted(here)
            break
    if len(projects) > 1:
        raise InputError(f"Docker has the projects {name_list(projects)}; pick one with --project")
    return projects[0]


def _apply(api: Any, verb: str, container: Container) -> str:
    action = _ACTIONS[verb]
    what = f"{container.service} of {container.project} ({name_list(container.nodes)})"
    if container.state == action.after:
        return f"{what} is already {container.state}"
    if container.state not in action.before:
        remedy = "start" if container.state == "down" else "resume"
        raise InputError(f"cannot {verb} {what}: it is {container.state}; {remedy} it instead")
    getattr(api, action.method)(container.id)
    if action.after == "down":
        # Wait until the container has stopped, or an immediate `start` might find it running.
        api.wait(container.id, timeout=_TIMEOUT_S)
    return f"{action.done} {what}"


def _container(entry: dict[str, Any]) -> Container:
    labels, state = entry["Labels"], entry["State"]
    files = labels.get(f"{_COMPOSE}.project.config_files", "")
    return Container(
        entry["Id"],
        labels[f"{_COMPOSE}.project"],
        Path(labels.get(f"{_COMPOSE}.project.working_dir", "")).resolve(),
        labels[f"{_COMPOSE}.service"],
        labels[RUN_LABEL],
        json.loads(labels.get(NODES_LABEL, "[]")),
        state if state in ("running", "paused") else "down",
        # Commas separate the files, but the path of a single file may also contain one.
        [Path(file).resolve() for file in (files, *files.split(","))],
    )


def _first_cause(error: BaseException) -> str:
    """Return the plain reason for a Docker error, such as a missing socket.

    The Docker SDK wraps that reason in three exceptions of its own. If the SDK lacks a package, the
    innermost error is a NameError, and the useful advice is in the exception around it.
    """
    while cause := error.__cause__ or error.__context__:
        if isinstance(cause, NameError) or not str(cause):
            break
        error = cause
    return getattr(error, "strerror", None) or str(error)
