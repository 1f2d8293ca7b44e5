"""The records in each kind of bag file."""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

from mcap import records as mcap_records
from mcap.stream_reader import StreamReader, breakup_chunk

from emg_common.documents import check_format
from emg_common.errors import InputError
from emg_common.files import read_head
from emg_recording.bags.topics import Record, Topic
from emg_recording.bags.writer import FORMAT, METADATA_FILE, VERSION

MCAP_MAGIC = b"\x89MCAP0\r\n"
_SQLITE_MAGIC, _ROS1_MAGIC = b"SQLite format 3", b"#ROSBAG"
_LARGEST_CHUNK = 2**29
_LATCHED = re.compile(r"durability: (1|transient_local)\b")
_COMPRESSED = re.compile(rb"compression_mode: ['\"]?(file|message)", re.IGNORECASE)


def bag_files(path: Path) -> list[Path]:
    """The files of a bag in order. `path` is its folder, its metadata.yaml or one file."""
    if not path.is_dir() and path.name != METADATA_FILE:
        return [path]
    folder = path if path.is_dir() else path.parent
    metadata = folder / METADATA_FILE
    if metadata.is_file() and _COMPRESSED.search(read_head(metadata, 10**7)):
        return [folder]
    files = [file for file in folder.glob("[!.]*") if file.suffix in (".mcap", ".db3")]
    if not files:
        hint = f"; did you mean {folder / 'bag'}?" if (folder / "bag").is_dir() else ""
        raise InputError(f"{path}: a folder, but not a bag: it holds no .mcap or .db3 file{hint}")
    return sorted(files, key=lambda file: (len(file.name), file.name))


def read_records(path: Path, note: Callable[[str], None]) -> Iterator[Record]:
    """The records of one entry of `bag_files`. Of an MCAP file, whatever is whole; `note` hears about the rest."""
    head = b"" if path.is_dir() else read_head(path, 16)
    if path.is_dir() or head.startswith((_SQLITE_MAGIC, _ROS1_MAGIC)):
        return _read_with_rosbags(path, ros1=head.startswith(_ROS1_MAGIC))
    if MCAP_MAGIC.startswith(head[:8]):
        return _read_mcap(path, note)
    raise InputError(f"{path}: not a bag")


def _read_mcap(path: Path, note: Callable[[str], None]) -> Iterator[Record]:
    schemas: dict[int, mcap_records.Schema] = {}
    topics: dict[int, Topic] = {}
    for entry in _whole_entries(path, note):
        if isinstance(entry, mcap_records.Message):
            if topic := topics.get(entry.channel_id):
                yield Record(topic, entry.log_time, entry.data)
        elif isinstance(entry, mcap_records.Schema):
            schemas[entry.id] = entry
        elif isinstance(entry, mcap_records.Channel):
            if (schema := schemas.get(entry.schema_id)) and entry.message_encoding in ("cdr", "ros1"):
                ros1 = entry.message_encoding == "ros1"
                topics[entry.id] = Topic(
                    entry.topic.lstrip("/"),
                    schema.name.replace("/", "/msg/") if ros1 else schema.name,
                    schema.data.decode(errors="replace"),
                    bool(_LATCHED.search(entry.metadata.get("offered_qos_profiles", ""))),
                    ros1,
                )
        elif isinstance(entry, mcap_records.Metadata) and entry.name == FORMAT:
            version = entry.metadata.get("version", "")
            check_format({"format": FORMAT, "version": version.isdecimal() and int(version)}, FORMAT, VERSION, path)


def _whole_entries(path: Path, note: Callable[[str], None]) -> Iterator[Any]:
    # On damage the library and its decompressors raise errors of many kinds.
    with path.open("rb") as file:
        at = 0
        try:
            for entry in StreamReader(file, emit_chunks=True, record_size_limit=_LARGEST_CHUNK).records:
                if not isinstance(entry, mcap_records.Chunk):
                    yield entry
                elif entry.uncompressed_size <= _LARGEST_CHUNK and (entries := _unpack(entry)):
                    yield from entries
                elif file.peek(1):
                    note(f"{path.name} is damaged at byte {at}; the messages stored there are left out")
                at = file.tell()
        except Exception:  # noqa: BLE001
            note(f"{path.name} was not closed, and is read up to byte {at}; 'emg recover' mends it for other tools")


def _unpack(chunk: mcap_records.Chunk) -> list[Any]:
    try:
        return breakup_chunk(chunk, validate_crc=True)
    except Exception:  # noqa: BLE001
        return []


def _read_with_rosbags(path: Path, *, ros1: bool) -> Iterator[Record]:
    from rosbags import rosbag1, rosbag2
    from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

    count = 0
    try:
        reader: Any = rosbag1.Reader(path) if ros1 else rosbag2.Reader(path) if path.is_dir() else Sqlite3Reader(path)
        reader.open()
        with closing(reader):
            topics = {c.id: Topic(c.topic.lstrip("/"), c.msgtype, c.msgdef.data, ros1=ros1) for c in reader.connections}
            for connection, time_ns, data in reader.messages(reader.connections):
                count += 1
                yield Record(topics[connection.id], time_ns, bytes(data))
    except Exception as error:  # noqa: BLE001
        raise InputError(f"{path}: damaged or cut short after {count} messages ({error})") from None
