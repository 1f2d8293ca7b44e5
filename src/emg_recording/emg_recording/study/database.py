"""The study's SQLite file."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from emg_common.documents import check_format
from emg_common.errors import EmgError, InputError

FILE = "study.sqlite"
FORMAT, VERSION = "emg-rehab study", 1
_APPLICATION_ID = int.from_bytes(b"EMGS")
_WAIT_S = 60.0
_TABLES = (
    "experiment (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE)",
    """participant (
        id INTEGER PRIMARY KEY, pseudonym TEXT NOT NULL UNIQUE COLLATE NOCASE, height_cm REAL, weight_kg REAL, side TEXT
    )""",
    """visit (
        id INTEGER PRIMARY KEY,
        experiment INTEGER NOT NULL REFERENCES experiment, participant INTEGER NOT NULL REFERENCES participant,
        date TEXT NOT NULL, exercise TEXT NOT NULL, conditions TEXT NOT NULL,
        UNIQUE (experiment, participant, date, exercise, conditions)
    )""",
    """recording (
        id INTEGER PRIMARY KEY AUTOINCREMENT, visit INTEGER NOT NULL REFERENCES visit, sha256 TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL, format TEXT NOT NULL, duration_s REAL NOT NULL, reading TEXT NOT NULL
    )""",
    """result (
        recording INTEGER NOT NULL REFERENCES recording ON DELETE CASCADE, settings TEXT NOT NULL, value TEXT NOT NULL,
        PRIMARY KEY (recording, settings)
    )""",
)


@contextmanager
def transaction(folder: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """All of the block or none of it. Writers take turns. An empty file gets its tables."""
    path = folder / FILE
    try:
        uri = f"{path.absolute().as_uri()}?mode=rw"
        with closing(sqlite3.connect(uri, uri=True, timeout=_WAIT_S, isolation_level=None)) as db:
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA secure_delete = ON")
            db.execute("BEGIN IMMEDIATE" if write or not path.stat().st_size else "BEGIN")
            _prepare(db, path)
            yield db
            db.execute("COMMIT")
    except sqlite3.OperationalError as error:
        raise EmgError(f"{path}: {error}") from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged, or not a study: {error}") from None


def _prepare(db: sqlite3.Connection, path: Path) -> None:
    if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        for table in _TABLES:
            db.execute(f"CREATE TABLE {table}")
        db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {VERSION}")
    is_ours = db.execute("PRAGMA application_id").fetchone()[0] == _APPLICATION_ID
    version = db.execute("PRAGMA user_version").fetchone()[0]
    check_format({"format": FORMAT if is_ours else None, "version": version}, FORMAT, VERSION, path)
