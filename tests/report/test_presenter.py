"""Every kind of result has a view."""

from dataclasses import is_dataclass
from typing import get_type_hints

import impactfem
from impactfem.core.output import Output
from impactfem.report.presenter import view_of


def subclasses(kind):
    for subclass in kind.__subclasses__():
        yield from (subclass, *subclasses(subclass))


def test_every_result_has_a_view_that_takes_it():
    for name in impactfem.__all__:
        getattr(impactfem, name)  # imports its results
    kinds = [kind for kind in subclasses(Output) if is_dataclass(kind)]
    assert len(kinds) >= 16
    for kind in kinds:
        assert next(iter(get_type_hints(view_of(kind).contents).values())) is kind
