import pytest

from emg_common import InputError
from emg_driver import SourceSettings
from emg_driver.sources import make_source


def test_a_bare_table_plays_once_it_is_told_its_rate_unit_and_channels(tmp_path):
    (tmp_path / "bare.txt").write_text("".join(f"{i % 7} {i % 5} {i % 3}\n" for i in range(200)))
    with pytest.raises(InputError, match="--rate"):
        make_source(f"file:{tmp_path}/bare.txt", SourceSettings())
    info = make_source(f"file:{tmp_path}/bare.txt", SourceSettings(rate_hz=500, unit="mV", channels="1,3")).open()
    assert (info.rate_hz, info.unit, len(info.channels)) == (500, "V", 2)
