"""The cases of docs/validation.md, but for the slow ones, which validate.py runs."""

import shutil

import pytest
import validate
from findings import STUDIES, Between, Finding, Study


@pytest.mark.parametrize("study", [own for own in STUDIES if not own.is_slow], ids=lambda own: own.run.__name__)
def test_case(study):
    if study.needs_calculix and not shutil.which("ccx"):
        pytest.skip("CalculiX is not installed")
    findings = list(study.run())
    assert findings and [own for own in findings if not own.holds] == []


def test_the_page_keeps_a_miss_and_fails_on_anything_else_that_is_out(tmp_path):
    def count(*findings):
        return validate.write_page([Study("prediction", "A rig", lambda: findings, False, False)], tmp_path / "page.md")

    assert count(Finding("a", 1.5, 1, 0.1), Between("b", 3, 1, 2), Finding("c", float("nan"), 1, 1)) == 3
    assert count(Finding("came right", 1, 1, 0.1, is_known_miss=True)) == 1
    assert count(Finding("a", 1.05, 1, 0.1), Finding("b", 2, 1, 0.1, is_known_miss=True)) == 0
    assert "| b | the same | 1 | 2 | +100% | 10% | **missed** |" in (tmp_path / "page.md").read_text(encoding="utf-8")
