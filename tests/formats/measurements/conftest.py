import pytest

from flashsim.base.cautions import collecting
from flashsim.formats.measurements import read_measurements


@pytest.fixture
def read(tmp_path):
    """Reads a text or a file, and checks that it gives just the warnings in `warns`."""

    def read(source, levels=4, columns=None, *, warns=(), encoding="utf-8"):
        path = source
        if isinstance(source, str):
            path = tmp_path / "chip.csv"
            path.write_bytes(source.encode(encoding))
        with collecting() as cautions:
            measurements = read_measurements([path], levels, columns)
        assert len(cautions) == len(warns), cautions
        for expected in warns:
            assert any(expected in caution.cause for caution in cautions), cautions
        return measurements

    return read
