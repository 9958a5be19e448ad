"""Test a method of your own: a conformance suite for each stage, and hypothesis strategies.

For example::

    @parametrize_with_checks("counter", MyCounter())
    def test_conforms(check):
        check()

It needs pytest and hypothesis, which ``floquetscan[testing]`` installs.
"""

from floquetscan.testing.strategies import Scene, lattices, scans, scenes
from floquetscan.testing.suite import Check, checks_for, parametrize_with_checks

__all__ = ["Check", "Scene", "checks_for", "lattices", "parametrize_with_checks", "scans", "scenes"]
