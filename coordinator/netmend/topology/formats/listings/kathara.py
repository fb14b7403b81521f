"""This module reads the lab.conf of the Kathará and Netkit emulators. The line `r1[0]=A` connects
interface 0 of the device r1 to the collision domain A."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from itertools import combinations

from netmend.errors import LineError
from netmend.topology.builder import check_size
from netmend.topology.draft import Draft
from netmend.topology.formats.numbered import statements

_SIGNATURE = re.compile(r"(?:\s++|#.*+|\w++=.*+|[\w-]++\[\D\w*+\]=.*+)*+[\w-]++\[\d++\] ?=")
_SETTING = re.compile(r"""([\w-]++)(?:\[(\w++)\])? ?= ?["']?([^"'/#\s]*+).*""")


def fits(text: str, suffixes: set[str]) -> bool:
    return _SIGNATURE.match(text) is not None


def read(text: str) -> Draft:
    draft = Draft()
    domains: defaultdict[str, list[str]] = defaultdict(list)
    for number, line in statements(text, ("#",)):
        if not (setting := _SETTING.fullmatch(line)):
            raise LineError(number, "expected DEVICE[INTERFACE]=DOMAIN")
        device, option, domain = setting.groups()
        if option and device not in draft.nodes:
            draft.node(device, line=number)
        if option and option.isdigit():
            domains[domain].append(device)
    check_size(0, sum(math.comb(len(devices), 2) for devices in domains.values()))
    for devices in domains.values():
        for a, b in combinations(devices, 2):
            draft.link(a, b)
    if any(len(devices) > 2 for devices in domains.values()):
        draft.notes.append("every two devices in one collision domain are linked")
    return draft
