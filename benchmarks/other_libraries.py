"""pyrotd, which asks the retired `pkg_resources` for nothing but its own version."""

import sys
from importlib.metadata import distribution
from types import SimpleNamespace

_stand_in = SimpleNamespace(get_distribution=distribution)
sys.modules.setdefault("pkg_resources", _stand_in)

import pyrotd  # noqa: E402

if sys.modules["pkg_resources"] is _stand_in:
    del sys.modules["pkg_resources"]
pyrotd.processes = 1
