"""Finding weights in a folder, in the Hugging Face cache, or on that hub."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from zoo.data.sets.download import is_offline
from zoo.support.errors import ZooError
from zoo.support.extras import require
from zoo.support.fingerprint import sha256_of
from zoo.support.spelling import get_logger

log = get_logger(__name__)

DEFAULT = "amazon/chronos-2"

_CONFIG, _TENSORS = "config.json", "*.safetensors"  # no other file is fetched or read
_HUB_NAME = re.compile(r"\w[\w.-]*/\w[\w.-]*")


class Weights(NamedTuple):
    """Where a network comes from."""

    name: str
    """On the hub, or an absolute folder."""
    revision: str
    """A commit on the hub, or a checksum of the folder's files."""

    @classmethod
    def find(cls, name: str | None, revision: str | None = None) -> "Weights":
        """What a user's name stands for now. It is downloaded if need be."""
        name = DEFAULT if name is None or str(name).casefold() == "chronos" else str(name)
        if (folder := Path(name).expanduser()).is_dir():
            stamps = tuple((x, x.stat().st_mtime_ns) for x in _files_in(folder.resolve()))
            found = cls(str(folder.resolve()), _checksum(stamps))
            if revision not in (None, found.revision):
                raise ZooError(
                    f"The weights in {name} are not those that this model was made with. Put "
                    "those back, or fit the model again."
                )
            return found
        if revision and folder.is_absolute():
            raise ZooError(
                f"This model was made with the weights in {name}, and that folder is gone. If it "
                "has moved, make a link to it in its old place."
            )
        if not _HUB_NAME.fullmatch(name) or Path(name).exists():
            raise ZooError(
                f"{name} is neither a folder of Chronos' weights nor a name on the Hugging Face "
                f"hub, such as {DEFAULT}."
            )
        return cls(name, _snapshot(name, revision).name)

    def read(self) -> tuple[dict[str, Any], list[Path]]:
        """The network's config, and the files of its tensors."""
        name, revision = self.find(*self)
        folder = Path(name) if Path(name).is_absolute() else _snapshot(name, revision)
        config, *tensors = _files_in(folder)
        return _chronos_config(config, name), tensors


def _files_in(folder: Path) -> list[Path]:
    if not _is_whole(folder):
        raise ZooError(f"{folder} must hold {_CONFIG} and {_TENSORS}. No other format is read.")
    return [folder / _CONFIG, *sorted(folder.glob(_TENSORS))]


def _is_whole(folder: Path) -> bool:
    return (folder / _CONFIG).is_file() and any(folder.glob(_TENSORS))


@cache
def _checksum(stamps: tuple[tuple[Path, int], ...]) -> str:
    return hashlib.sha256("".join(sha256_of(x) for x, _ in stamps).encode()).hexdigest()[:40]


def _chronos_config(path: Path, name: str) -> dict[str, Any]:
    try:
        config = json.loads(path.read_bytes())
        config["chronos_config"]["quantiles"]
    except (ValueError, KeyError, TypeError) as error:
        raise ZooError(f"{name} is not a Chronos-2, Chronos-3 or Chronos-Bolt.") from error
    return dict(config)


def _snapshot(name: str, revision: str | None) -> Path:
    """The cache's folder. The hub is asked only for what the cache lacks."""
    hub = require("huggingface_hub", "chronos")
    cached = hub.try_to_load_from_cache(name, _CONFIG, revision=revision)
    if isinstance(cached, str) and _is_whole(Path(cached).parent):
        return Path(cached).parent
    if is_offline() or hub.is_offline_mode():
        raise _absent(name, revision, "ZOO_OFFLINE or HF_HUB_OFFLINE forbids downloads")
    try:
        config = Path(hub.hf_hub_download(name, _CONFIG, revision=revision))
        _chronos_config(config, name)
        files = hub.model_info(name, revision=config.parent.name, files_metadata=True).siblings
        tensors = [x for x in files if Path(x.rfilename).match(_TENSORS) and "/" not in x.rfilename]
        megabytes = sum(x.size or 0 for x in tensors) / 1e6
        log.info("Downloading %s (%.0f MB) to %s.", name, megabytes, hub.constants.HF_HUB_CACHE)
        for file in tensors:
            hub.hf_hub_download(name, file.rfilename, revision=config.parent.name)
    except ZooError:
        raise
    except Exception as error:  # the errors of the hub's HTTP library share no base with its own
        raise _absent(name, revision, str(error).strip().partition("\n")[0].rstrip(".")) from error
    return _files_in(config.parent)[0].parent


def _absent(name: str, revision: str | None, why: str) -> ZooError:
    pinned = f" --revision {revision}" if revision else ""
    return ZooError(
        f"The weights of {name} are not in the cache, and cannot be fetched ({why}). Check the "
        f"name. With a connection, `hf download {name}{pinned}` fills the cache. Or copy the "
        "weights to a folder, and give that in place of the name."
    )
