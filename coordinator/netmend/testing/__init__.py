"""This package is netmend's plugin for pytest. pytest finds it through the entry point `netmend`.

The hooks have a module of their own, so that `-p netmend.testing.plugin` can load them whether or
not netmend is installed, without registering them twice.
"""

pytest_plugins = ["netmend.testing.plugin"]
