"""Every method that the plugin guide shows passes the conformance suite.

The guide itself runs the suite on its counter, its effect and its reader.
"""

import ast
import sys
from types import ModuleType

import pytest
from test_docs import blocks, page

from floquetscan.testing import checks_for

STAGES = {
    "OneXi": "locator",
    "Bayes": "identifier",
    "Strongest": "identifier",
    "Cardioids": "forward",
}


def definitions():
    """Return the guide's classes in a module, so that they can be pickled."""
    module = sys.modules["plugin_guide"] = ModuleType("plugin_guide")
    for language, code in blocks(page("plugins")):
        body = ast.parse(code).body if language == "python" else []
        if any(isinstance(node, ast.ClassDef) for node in body):
            kinds = ast.Import | ast.ImportFrom | ast.ClassDef | ast.FunctionDef
            kept = ast.Module([node for node in body if isinstance(node, kinds)], [])
            exec(compile(kept, "plugins.md", "exec"), vars(module))
    return module


GUIDE = definitions()


@pytest.mark.parametrize(
    "check",
    [
        pytest.param(check, id=f"{name}-{check}")
        for name, stage in STAGES.items()
        for check in checks_for(stage, getattr(GUIDE, name)())
    ],
)
def test_it_conforms(check):
    check()
