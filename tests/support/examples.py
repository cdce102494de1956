"""Running the examples in docstrings."""

import doctest


def run(example, *, skipped_too=False):
    """Fail unless a DocTest prints what it shows. Statements marked +SKIP need a live R."""
    if skipped_too:
        for statement in example.examples:
            statement.options.pop(doctest.SKIP, None)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)


def examples_of(value):
    """The DocTests in a function, or in all of a module. None sees the module's names."""
    return [found for found in doctest.DocTestFinder().find(value, globs={}) if found.examples]
