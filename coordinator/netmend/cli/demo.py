"""The `demo` command runs a built-in scenario on the Abilene network."""

from typing import Annotated

from typer import Option

from netmend.cli.job import Job, deployment_from, stored_in
from netmend.cli.options import BrokerOptions, ClusterOptions, Json, Junit, OutputOptions
from netmend.cli.pictures import require_possible
from netmend.cli.session import run_to_end
from netmend.model.rules import Rules
from netmend.run.script import Script
from netmend.run.selection import make_plan
from netmend.scenario.files import parse_scenario
from netmend.topology import load_topology

_SCENARIO = """
fail Denver "Kansas City"
add Seattle Chicago 2800
weight Houston Atlanta 90; weight Chicago Indianapolis 4000
crash Atlanta
fail Seattle Chicago; fail "Los Angeles" Houston
restore Denver "Kansas City"; recover Atlanta
fail "New York" Chicago; step 2; restore "Los Angeles" Houston
"""
_WITHOUT_A_CLOCK = ("bfs-async", "spanner", "mst-async")
_TIMING_HELP = "With `free`, run bfs-async, spanner and mst-async, with no barrier and no layer."


def demo(
    cluster: ClusterOptions,
    broker: BrokerOptions,
    timing: Annotated[str, Option(metavar="seeded|free", help=_TIMING_HELP)] = "seeded",
    as_json: Json = False,
    junit: Junit = None,
) -> int:
    output = OutputOptions(as_json, junit=junit)
    require_possible(output, stored_in(cluster.run_dir))
    rules = Rules.by_name({"timing": timing})
    deployment = deployment_from(cluster, broker, "mqtt")
    rules.network.require_engine(deployment.engine)
    protocols = _WITHOUT_A_CLOCK if rules.network.is_free else ()
    plan = make_plan(load_topology("topozoo/Abilene"), protocols, rules=rules)
    batches = parse_scenario(_SCENARIO, "the demo", plan).batches
    script = Script(batches, len(batches))
    status = run_to_end(Job(plan, script, deployment, cluster.run_dir, output))
    if not as_json:
        print("read a node's log: netmend logs Denver")
        print("break it yourself: netmend up topozoo/Abilene")
    return status
