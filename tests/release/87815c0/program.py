"""Speaks version 1 of the exchange: each node tells its neighbours how many links it has."""

import json
import sys

heard = {}
for line in sys.stdin:
    request = json.loads(line)
    if request["type"] == "init":
        answer = {"version": 1, "interruptible": True, "parameters": {"offset": 0}, "check": True}
        offset = request["parameters"].get("offset", 0)
    elif request["type"] == "check":
        degrees = sum(node["output"]["degree"] for node in request["nodes"])
        answer = {} if degrees == 2 * len(request["links"]) else {"wrong": "the degrees are wrong"}
    else:
        heard.update(request["mail"])
        degree = len(request["links"])
        answer = {"output": {"degree": degree, "heard": sum(heard.values())}}
        if request["lost"] or request["gained"]:
            answer |= {"broadcast": degree + offset, "count": {"broadcasts": 1}, "log": "told"}
    print(json.dumps(answer), flush=True)
