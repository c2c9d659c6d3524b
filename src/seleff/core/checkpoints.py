"""A folder with the draws of each finished bin, under a name that all their inputs go into."""

from __future__ import annotations

import hashlib
import json
import secrets
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from seleff._errors import InputError
from seleff._files import replacing, writing
from seleff.core.model_inputs import plain_target
from seleff.sampling.cache import source_digest
from seleff.sampling.target import Draws

if TYPE_CHECKING:
    from seleff.core.nuts_runner import Runner
    from seleff.core.scenario import Scenario

#: A user's function that cannot be told from another by its graph is trusted in this process only.
_PROCESS = secrets.token_hex()


def seed_in(folder: Path, seed: int | None) -> int:
    """Make the folder. A call without a seed goes on with that of the last call."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    file = folder / "seleff_seed.txt"
    if seed is None and file.exists():
        if not (text := file.read_text("ascii", "replace").strip()).isdecimal():
            raise InputError(f"{file} should hold the fit's seed; delete it, or give a seed")
        return int(text)
    with replacing(file) as scratch:
        scratch.write_text(str(seed := secrets.randbits(32) if seed is None else seed), "ascii")
    return seed


def file_of(folder: Path, runner: Runner, piece: Scenario) -> Path:
    """Where this bin's draws are kept, if it is sampled with these settings."""
    target = plain_target(piece, "nutpie")
    process = "" if target.key.lasting else _PROCESS
    digest = hashlib.sha256(f"{source_digest()}{process}{target.key.digest}{runner}".encode())
    for name, values in sorted(target.numbers.items()):
        digest.update(f"{name}{values.shape}".encode() + np.ascontiguousarray(values).tobytes())
    return folder / f"bin_{digest.hexdigest()[:32]}.npz"


def write(file: Path, draws: Draws) -> None:
    arrays = {f"posterior {name}": values for name, values in draws.posterior.items()}
    arrays |= {f"statistics {name}": values for name, values in draws.statistics.items()}
    with replacing(file) as scratch:
        np.savez_compressed(scratch, dims=json.dumps(draws.dims), **arrays)  # type: ignore[arg-type]


def read(file: Path) -> Draws | None:
    """None if there is no such file, or a damaged one: that bin is then sampled again."""
    damage = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error
    with suppress(*damage), file.open("rb") as stream, np.load(stream) as arrays:
        posterior, statistics = (
            {n.removeprefix(group): arrays[n] for n in arrays if n.startswith(group)}
            for group in ("posterior ", "statistics ")
        )
        dims = {name: tuple(own) for name, own in json.loads(str(arrays["dims"])).items()}
        return Draws(posterior, statistics, dims)
    return None
