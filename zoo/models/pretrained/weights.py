"""The weights that ship with zoo. Those of a name never change."""

import hashlib
import io
from pathlib import Path

import torch

from zoo.core.transfer import Start, read_start
from zoo.layers.patch_network import Shape
from zoo.support.errors import ZooError, listing
from zoo.support.files import atomic_path

FOLDER = Path(__file__).parent
DEFAULT = "tiny-1"
BUNDLED = {  # the shape, and the file's SHA-256
    "tiny-1": (
        Shape(160, 5, 384, 3, 2, 24, 8, 512),
        "6461dc6a422629f7f249a05f7de78fbec6b7a4d6bac5d01fc98c7f76ef49aadb",
    ),
}


def is_bundled(name: str) -> bool:
    """Whether this is the name of bundled weights. "Pretrained" stands for the default ones."""
    return name in BUNDLED or name == "Pretrained"


def find_start(source: str) -> Start:
    """Bundled weights, once their checksum has matched, or those of a checkpoint."""
    if not is_bundled(source):
        if not Path(source).exists():
            raise ZooError(
                f"{source} is neither a checkpoint nor one of {listing(['Pretrained', *BUNDLED])}."
            )
        return read_start(source)
    name = DEFAULT if source == "Pretrained" else source
    (shape, checksum), path = BUNDLED[name], FOLDER / f"{name}.pt"
    content = path.read_bytes() if path.is_file() else b""
    if hashlib.sha256(content).hexdigest() != checksum:
        raise ZooError(f"The weights in {path} are missing or damaged. Install zoo again.")
    weights = torch.load(io.BytesIO(content), map_location="cpu", weights_only=True)
    return Start("PatchDecoder", shape._asdict(), weights, [])


def write_weights(checkpoint: str, path: str) -> str:
    """Write a PatchDecoder's tensors, in float16, as a file to bundle. Returns its SHA-256."""
    content = io.BytesIO()
    torch.save({name: x.half() for name, x in read_start(checkpoint).weights.items()}, content)
    with atomic_path(Path(path)) as scratch:
        scratch.write_bytes(content.getvalue())
    return hashlib.sha256(content.getvalue()).hexdigest()
