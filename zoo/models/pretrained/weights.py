"""The weights that ship with zoo. Those of a name never change."""

import hashlib
import io
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import Tensor

from zoo.core.transfer import Start, read_start
from zoo.layers.mixer.network import MixerNetwork, MixerSizes
from zoo.layers.patches.network import PatchNetwork, PatchSizes
from zoo.support.errors import ZooError, listing
from zoo.support.files import atomic_path

FOLDER = Path(__file__).parent
NETWORKS: dict[str, tuple[Any, Any]] = {
    "PatchDecoder": (PatchNetwork, PatchSizes),
    "CurveMixer": (MixerNetwork, MixerSizes),
}
"""The models whose weights ZeroShot takes, each with its network and that network's sizes."""


class Weights(NamedTuple):
    """A bundled file."""

    architecture: str
    sizes: PatchSizes | MixerSizes
    sha256: str


BUNDLED = {
    "tiny-1": Weights(
        "PatchDecoder",
        PatchSizes(160, 5, 384, 3, 2, 24, 8, 512),
        "6461dc6a422629f7f249a05f7de78fbec6b7a4d6bac5d01fc98c7f76ef49aadb",
    ),
    "mixer-1": Weights(
        "CurveMixer",
        MixerSizes(320, 640, 4, 160, 3),
        "bb9c6a451d58f79b7df4156af3dc452c6f49a2102ae681ad82269f03b58da83b",
    ),
    "mixer-2": Weights(
        "CurveMixer",
        MixerSizes(320, 640, 4, 160, 3),
        "d73528fd2d49f0b1126107646686097737eca090ee304a9e2addd22cfd29ba26",
    ),
}
DEFAULTS = {"ZeroShot": "mixer-2"}
"""A model's name stands for its default weights."""


def is_bundled(name: str) -> bool:
    """Whether this names bundled weights."""
    return DEFAULTS.get(name, name) in BUNDLED


def find_start(source: str) -> Start:
    """Bundled weights, once their checksum has matched, or those of a checkpoint."""
    if not is_bundled(source):
        if not Path(source).exists():
            names = listing([*filter(is_bundled, DEFAULTS), *BUNDLED])
            raise ZooError(f"{source} is neither a checkpoint nor one of {names}.")
        return read_start(source)
    name = DEFAULTS.get(source, source)
    bundled, path = BUNDLED[name], FOLDER / f"{name}.pt"
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content).hexdigest() != bundled.sha256:
        raise ZooError(f"The weights in {path} are missing or damaged. Install zoo again.")
    weights = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
    return Start(bundled.architecture, bundled.sizes._asdict(), weights, [])


def build_network(arguments: dict[str, Any], weights: dict[str, Tensor]) -> Any:
    """The frozen network of a PatchDecoder or a CurveMixer, from its arguments and state dict."""
    cls, sizes = next(x for x in NETWORKS.values() if set(x[1]._fields) <= arguments.keys())
    with torch.random.fork_rng(devices=[]), torch.inference_mode(False):
        network = cls(sizes(*(arguments[name] for name in sizes._fields)))
        network.load_state_dict({x.removeprefix("network."): y for x, y in weights.items()})
    return network.float().eval().requires_grad_(False)


def write_weights(checkpoint: str, path: str) -> str:
    """Write a network's tensors, in float16, as a file to bundle. Returns its SHA-256."""
    content = io.BytesIO()
    torch.save({name: x.half() for name, x in read_start(checkpoint).weights.items()}, content)
    with atomic_path(Path(path)) as scratch:
        scratch.write_bytes(content.getvalue())
    return hashlib.sha256(content.getvalue()).hexdigest()
