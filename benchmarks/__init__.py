"""Holds netmend's benchmarks, which start processes and brokers with the helpers in tests/."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "tests"))
