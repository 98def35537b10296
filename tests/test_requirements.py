"""What a lower bound in pyproject.toml is there for. `make test-oldest` runs these against it."""

import pytest


@pytest.mark.parametrize("arguments", [["run"], ["plot"], ["bounds"], ["lifetime", "e.yaml"]])
def test_typer_reports_a_missing_argument(cli, arguments):
    status, _, errors = cli(*arguments)
    assert (status, "Missing" in errors) == (2, True)
