"""The reference cases: the papers' tables, exact chains, and links in local overload."""
import sys

import pytest

from programs import FLOWCAST, run, shared


@pytest.mark.parametrize("cases", [pytest.param("papers", marks=pytest.mark.slow), "exact", "local-overload"])
def test_every_case_holds(cases):
    checked = run(sys.executable, shared("tools/check-cases"), FLOWCAST, shared(f"cases/{cases}.jsonl"),
                  timeout=300)
    assert " 0 fall short" in checked.stdout
