from contextlib import suppress
from typing import ClassVar

import pytest
from hypothesis import given
from hypothesis import strategies as st

from emg_common.documents import Document, parse_yaml
from emg_common.errors import InputError
from emg_common.files import atomic_write
from emg_common.network import confine_to_loopback
from emg_common.settings import setting


class Note(Document):
    FORMAT: ClassVar[str] = "note"
    text: str = ""
    length_s: float = setting(1.0, "", gt=0)


CLEAN = "format: note\nversion: 1\ntext: Peroné\nlength_s: 2.5\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_yaml_as_people_save_it(tmp_path, encoding):
    (tmp_path / "n").write_bytes(CLEAN.replace("\n", "\r\n").replace("2.5", "2,5").encode(encoding))
    assert Note.load(tmp_path / "n") == Note(text="Peroné", length_s=2.5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN + "length_s: 3\n", "line 5: 'length_s' is given twice"),
        (CLEAN.replace("length_s", "lenght_s"), "did you mean 'length_s'"),
        (CLEAN.replace("2.5", ".nan"), "finite"),
        (CLEAN + "a:\n\tb: 1\n", "not tabs"),
        (CLEAN + "a: &x [*x]\n", "aliases"),
        (CLEAN.replace("note", "other"), "found 'other'"),
        (CLEAN.replace("2.5", "!!bool x"), "not valid YAML"),
        (CLEAN.replace("2.5", ""), "'length_s' has no value"),
        ("#" * 1_000_001, "limit"),
    ],
    ids=range(9),
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, text, cause):
    (tmp_path / "n").write_text(text)
    with pytest.raises(InputError, match=cause):
        Note.load(tmp_path / "n")


def test_a_message_stays_one_line_whatever_it_quotes():
    assert str(InputError("'a\nb\x1b[2J' is unknown")) == "'a b [2J' is unknown"


def test_a_stray_byte_is_refused_in_a_value_but_not_in_a_comment(tmp_path):
    text = CLEAN.replace("Peroné", "Peroné, músculo, tensión").encode()
    (tmp_path / "n").write_bytes(text + b"# caf\xe9\n")
    assert Note.load(tmp_path / "n").text == "Peroné, músculo, tensión"
    (tmp_path / "n").write_bytes(text.replace("ú".encode(), b"\xfa"))
    with pytest.raises(InputError, match="line 3: a letter cannot be read"):
        Note.load(tmp_path / "n")


@given(st.text("ab1 :-[]{},\n!&*?|>'\"#%.", max_size=40))
def test_any_text_is_a_mapping_or_a_message(text):
    with suppress(InputError):
        assert isinstance(parse_yaml(text, "x"), dict)


def test_a_failed_write_loses_nothing(tmp_path):
    Note(text="first").save(tmp_path / "n")
    with pytest.raises(InputError, match="--force"):
        Note().save(tmp_path / "n")

    def half_write():
        with atomic_write(tmp_path / "n", force=True) as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        half_write()
    assert (Note.load(tmp_path / "n").text, len(list(tmp_path.iterdir()))) == ("first", 1)


def test_loopback_overrides_the_environment_unless_a_network_is_asked_for():
    environment = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "ROS_STATIC_PEERS": "lab", "RMW_IMPLEMENTATION": "other"}
    confine_to_loopback(asked := {**environment, "EMG_NETWORK": "1"})
    assert asked["ROS_STATIC_PEERS"] == "lab"
    confine_to_loopback(environment)
    assert environment == {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "RMW_IMPLEMENTATION": "other"}
