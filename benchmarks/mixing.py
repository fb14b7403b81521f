"""Runs many draws of the feature-mixing test: python -m benchmarks.mixing [--draws N] [--first N]

Every 50th draw also runs over MQTT. A draw that fails is named, with its files kept.
"""

from __future__ import annotations

import argparse
import contextlib
import multiprocessing
import os
import shutil
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor

from mixing.draws import draw
from mixing.laws import hold


def trouble_in(seed: int, over_mqtt: bool) -> str | None:
    folder = tempfile.mkdtemp(prefix=f"netmend-draw-{seed}-")
    try:
        with contextlib.chdir(folder):
            hold(draw(seed, may_race=over_mqtt), over_mqtt)
    except Exception:
        return f"draw {seed} failed, in {folder}:\n{traceback.format_exc(limit=-3)[-1500:]}"
    shutil.rmtree(folder)
    return None


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first draw")
    parser.add_argument("--mqtt-every", type=int, default=50, help="0 keeps every draw in memory")
    options = parser.parse_args()
    seeds, started_s = range(options.first, options.first + options.draws), time.monotonic()
    over_mqtt = [bool(options.mqtt_every) and seed % options.mqtt_every == 0 for seed in seeds]
    failed = 0
    with ProcessPoolExecutor(os.cpu_count(), multiprocessing.get_context("spawn")) as pool:
        for trouble in filter(None, pool.map(trouble_in, seeds, over_mqtt)):
            failed += 1
            print(trouble, flush=True)
    seconds = time.monotonic() - started_s
    print(f"{len(seeds):,} draws, {sum(over_mqtt):,} over MQTT: {failed:,} failed, {seconds:.0f} s")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
