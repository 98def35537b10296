import pytest

import flashsim
from flashsim.config.presets import read_preset


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("unit", ["steps", "mV"])
def test_a_preset_records_the_unit_of_its_measurements(tmp_path, unit):
    (tmp_path / "chip.csv").write_text(f"state,mean ({unit}),sd ({unit})\n0,0,15\n1,90,12\n")
    found = flashsim.fit(tmp_path / "chip.csv", 2, tmp_path / "chip.yaml", workers=1)
    assert read_preset(found.path, "chip").unit == unit
