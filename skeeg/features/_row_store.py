"""Where ``Cached`` keeps rows of features: this process's memory, or a file."""

import sqlite3
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from .._core._files import PathLike

_ENTRY_BYTES = 200  # What Python spends on an entry beyond its values.
_BATCH = 500  # Keys in one query, well under SQLite's limit.


class MemoryStore:
    """Drops the rows that were used longest ago once it holds ``limit`` bytes."""

    def __init__(self, limit: float) -> None:
        self.limit = limit
        self.size = 0
        self._rows: OrderedDict[bytes, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, keys: Sequence[bytes]) -> dict[bytes, bytes]:
        with self._lock:
            found = {key: self._rows[key] for key in keys if key in self._rows}
            for key in found:
                self._rows.move_to_end(key)
        return found

    def put(self, rows: dict[bytes, bytes]) -> None:
        with self._lock:
            for key, row in rows.items():
                if key not in self._rows:
                    self._rows[key] = row
                    self.size += len(row) + _ENTRY_BYTES
            while self.size > self.limit:
                self.size -= len(self._rows.popitem(last=False)[1]) + _ENTRY_BYTES


class DiskStore:
    """One SQLite file, whose transactions keep it whole across processes and interruptions."""

    def __init__(self, folder: PathLike) -> None:
        self.path = Path(folder).expanduser() / "skeeg-features.sqlite"

    def get(self, keys: Sequence[bytes]) -> dict[bytes, bytes]:
        found: dict[bytes, bytes] = {}
        with self._open() as database:
            for start in range(0, len(keys), _BATCH):
                batch = keys[start : start + _BATCH]
                query = f"SELECT key, row FROM features WHERE key IN ({','.join('?' * len(batch))})"
                found.update(database.execute(query, batch))
        return found

    def put(self, rows: dict[bytes, bytes]) -> None:
        with self._open() as database:
            database.executemany("INSERT OR REPLACE INTO features VALUES (?, ?)", rows.items())

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path, timeout=600)) as database, database:
                database.execute("CREATE TABLE IF NOT EXISTS features (key PRIMARY KEY, row)")
                yield database
        except (sqlite3.Error, OSError) as error:
            raise OSError(
                f"Cannot use the cache {self.path} ({error}). `location` must be a folder that "
                "can be written; if the file is damaged, delete it."
            ) from error


# Shared by every clone in this process, since a search clones its stages for each fit.
MEMORY = MemoryStore(limit=1e9)
