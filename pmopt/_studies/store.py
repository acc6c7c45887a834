"""A study's folder: ``study.json`` says what the study is, and ``runs/`` holds each run."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pmopt import __version__
from pmopt._core.atomic import PathLike, write_atomically
from pmopt._core.errors import InputError
from pmopt._core.parameters import Parameters
from pmopt._core.results import plain, to_json
from pmopt._studies.run import Run, run_from

FORMAT, FORMAT_VERSION = "pmopt.study", 1
_RESULTS = ("runs", "sweep.*", "sensitivity.*")


class Store:
    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self._manifest = self.folder / "study.json"

    def claim(self, study: Mapping[str, Any]) -> None:
        """Make this the study's folder, unless it holds the results of another."""
        wanted = plain(_identified(study))
        if self._manifest.exists():
            found = self.study()
            if differing := [key for key in wanted | found if wanted.get(key) != found.get(key)]:
                raise InputError(
                    f"{self.folder}: holds another study, which differs in its "
                    f"{differing[0]}; choose another folder"
                )
        elif any(any(self.folder.glob(pattern)) for pattern in _RESULTS):
            raise InputError(
                f"{self.folder}: holds results but no study.json; choose another folder"
            )
        else:
            header = {
                "format": FORMAT,
                "format_version": FORMAT_VERSION,
                "pmopt_version": __version__,
            }
            write_atomically(self._manifest, to_json(header | {"study": wanted}) + "\n")

    def study(self) -> dict[str, Any]:
        try:
            saved = json.loads(self._manifest.read_bytes())
        except OSError as error:
            raise InputError(f"{self._manifest}: cannot be read: {error.strerror}") from None
        except (ValueError, RecursionError) as error:
            raise InputError(f"{self._manifest}: is not valid JSON: {error}") from None
        if (
            not isinstance(saved, dict)
            or saved.get("format") != FORMAT
            or not isinstance(saved.get("study"), dict)
        ):
            raise InputError(f"{self._manifest}: does not describe a pmopt study")
        if saved.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"{self._manifest}: has format version {saved.get('format_version')!r}, and this "
                f"pmopt reads version {FORMAT_VERSION}; upgrade pmopt"
            )
        return saved["study"]

    def save(self, record: Mapping[str, Any]) -> None:
        write_atomically(self._path(record["index"]), json.dumps(record, allow_nan=False) + "\n")

    def load(self, index: int) -> Run | None:
        """A saved run, or None where it is missing or damaged and must be done again."""
        try:
            record = json.loads(self._path(index).read_bytes())
            return run_from(record) if record["index"] == index else None
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def discard(self, index: int) -> None:
        with suppress(OSError):  # saving the run again will report it
            self._path(index).unlink()

    def _path(self, index: int) -> Path:
        return self.folder / "runs" / f"{index:06d}.json"


def _identified(value: Any) -> Any:
    """A description in which Python functions and distributions differ if their values do."""
    if isinstance(value, Parameters):
        return _identified(value.as_written())
    if isinstance(value, Mapping):
        return {key: _identified(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_identified(item) for item in value]
    with np.errstate(all="ignore"):
        if quantiles := getattr(value, "ppf", None) or getattr(value, "icdf", None):
            probe = quantiles(np.linspace(0.001, 0.999, 200))
        elif callable(value):
            probe = value(np.append(np.arange(20.0), np.geomspace(1e-6, 1e9, 1500)))
        else:
            return value
        digest = hashlib.sha256(np.asarray(probe, dtype=np.float32).tobytes()).hexdigest()
    return plain(value) | {"values": digest[:16]}
