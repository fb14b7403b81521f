"""The `docker` command kills, pauses, resumes or starts the container of a node."""

from typing import Annotated

from typer import Argument, Option

from netmend.containers.actions import act


def docker(
    action: Annotated[str, Argument(metavar="kill|pause|resume|start", help="Choose the action.")],
    node: Annotated[str, Argument(metavar="NODE", help="Name the node, as in the console.")],
    project: Annotated[
        str | None,
        Option(
            metavar="NAME",
            envvar="COMPOSE_PROJECT_NAME",
            help="Use this Compose project, instead of this directory's or the only one.",
        ),
    ] = None,
) -> None:
    print(act(action, node, project))
