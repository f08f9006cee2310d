"""Espalier in LibreLane, which imports this package by itself. `meta.flow: Espalier` switches it on.

It needs nothing but LibreLane, so it also loads in a Python that cannot import `espalier`, such as Nix's.
"""

from librelane_plugin_espalier import flows, steps

__all__ = ["flows", "steps"]
