"""The results file: an SQLite database with one row per repeat.

A transaction is written whole or not at all, and the primary key admits a repeat once. So a run
may be killed at any moment, and two runs may even share a file.
"""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from typing import NamedTuple

from netspectest._core.errors import InputError
from netspectest._core.files import PathLike, as_path

FORMAT = 1
# Raise this whenever a change to a scenario, a sampler or a test alters any repeat's decisions.
RECIPE = 1
_APPLICATION = int.from_bytes(b"NSTS")

_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT}",
    "CREATE TABLE settings (json TEXT NOT NULL)",
    """CREATE TABLE repeats (
        scenario TEXT, n_nodes INTEGER, n_networks INTEGER, repeat INTEGER,
        seconds REAL NOT NULL, rejected TEXT NOT NULL,
        PRIMARY KEY (scenario, n_nodes, n_networks, repeat)
    ) WITHOUT ROWID""",
)
_IN_CELL = "FROM repeats WHERE scenario = ? AND n_nodes = ? AND n_networks = ?"


@dataclass(frozen=True)
class Settings:
    """What a repeat's decisions depend on, apart from its place in the grid."""

    rng: int
    alpha: float
    tests: tuple[str, ...]
    recipe: int = RECIPE


class Cell(NamedTuple):
    """One place in the grid."""

    scenario: str
    n_nodes: int
    n_networks: int


class Repeat(NamedTuple):
    """One row of the file."""

    cell: Cell
    number: int
    seconds: float  # of CPU time
    rejected: str  # a 0 or a 1 for each of the scenario's outcomes


class Store:
    """An open results file."""

    def __init__(self, connection: sqlite3.Connection, name: str) -> None:
        self._db, self.name = connection, name

    def settings(self) -> Settings | None:
        """Return the file's settings, or None if it is new."""
        if not self._db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            return None
        if self._db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
            raise sqlite3.DatabaseError("it is some other database")
        if (found := self._db.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
            raise InputError(
                f"{self.name} is in format {found}, and this version reads format {FORMAT}. "
                "Upgrade netspectest."
            )
        try:
            stored = json.loads(self._db.execute("SELECT json FROM settings").fetchone()[0])
            return Settings(**stored | {"tests": tuple(stored["tests"])})
        except (ValueError, TypeError, KeyError) as error:
            raise sqlite3.DatabaseError("its settings are damaged") from error

    def begin(self, wanted: Settings) -> None:
        """Set up a new file, or check that an old one was made with the same settings."""
        with self._transaction():
            found = self.settings()
            if found is None:
                for statement in _SCHEMA:
                    self._db.execute(statement)
                self._db.execute("INSERT INTO settings VALUES (?)", [json.dumps(asdict(wanted))])
            elif found != wanted:
                raise InputError(_mismatch(self.name, found, wanted))

    def add(self, repeats: Iterable[Repeat]) -> None:
        """Save repeats. One that is already there has the same decisions, and is passed over."""
        rows = [(*repeat.cell, *repeat[1:]) for repeat in repeats]
        with self._transaction():
            self._db.executemany("INSERT OR IGNORE INTO repeats VALUES (?, ?, ?, ?, ?, ?)", rows)

    def cells(self) -> list[Cell]:
        """List the cells that have any repeats."""
        rows = self._db.execute("SELECT DISTINCT scenario, n_nodes, n_networks FROM repeats")
        return [Cell(*row) for row in rows]

    def repeats(self, cell: Cell) -> list[Repeat]:
        """Return a cell's repeats, in order."""
        query = f"SELECT repeat, seconds, rejected {_IN_CELL} ORDER BY repeat"
        return [Repeat(cell, *row) for row in self._db.execute(query, cell)]

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        with self._db:
            self._db.execute("BEGIN IMMEDIATE")
            yield


@contextmanager
def open_store(path: PathLike | None) -> Iterator[Store]:
    """Open a results file, making it if need be. With no path, results stay in memory."""
    file = None if path is None else as_path(path).absolute()
    try:
        if file is not None:
            file.parent.mkdir(parents=True, exist_ok=True)
            # SQLite takes a file of a single byte for an empty one, and would write over it.
            if file.is_file() and file.stat().st_size == 1:
                raise InputError(f"{path} is not a results file. Choose another name.")
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Choose another folder."
        ) from error
    try:
        with closing(sqlite3.connect(file or ":memory:", timeout=60, isolation_level=None)) as db:
            yield Store(db, str(path))
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"Cannot use {path} as a results file: {error}. Name a file that simulation_study "
            "made, or a new one in a folder that you can write to and that has room."
        ) from error


def _mismatch(name: str, found: Settings, wanted: Settings) -> str:
    if found.recipe != wanted.recipe:
        return (
            f"{name} was made by a version of netspectest whose simulations differ from this "
            "one's. It can still be read; to add to it, use that version, or start a new file."
        )
    old, new = asdict(found), asdict(wanted)
    changes = [f"{key}={old[key]!r}, not {new[key]!r}" for key in old if old[key] != new[key]]
    return (
        f"{name} was made with other settings ({'; '.join(changes)}). Use the same ones to "
        "resume it, or name a new file."
    )
