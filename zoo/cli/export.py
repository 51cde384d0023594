"""`zoo export`"""

from pathlib import Path

from zoo.cli.parsing import Parser
from zoo.support.errors import ZooError
from zoo.support.ledger import reads, writes


def run(args: list[str]) -> None:
    parser = Parser("export", "Write a checkpoint as ONNX, checked against onnxruntime.")
    parser.add_argument("--ckpt_path", type=str | None, help="The checkpoint; it needs no config.")
    parser.add_argument(
        "--output", type=str | None, help="The .onnx file. The default is beside the checkpoint."
    )
    options = parser.parse_args(args)
    if not options.ckpt_path:
        raise ZooError("Name a checkpoint with --ckpt_path; `zoo fit` prints where it is.")

    from zoo.core.loading import load
    from zoo.export.export import TOLERANCE, export_onnx
    from zoo.export.interface import Interface

    model, checkpoint = load(options.ckpt_path), Path(options.ckpt_path)
    output = Path(options.output or checkpoint.with_suffix(".onnx"))
    if output.suffix.lower() != ".onnx":
        raise ZooError(f"Cannot write {output}: --output names a file that ends in .onnx.")
    reads(checkpoint)
    writes(output)
    difference = export_onnx(model, output)
    print(f"Wrote {output}", *Interface.of(model).describe(), sep="\n  ")
    print(
        f"onnxruntime agrees to {difference:.1e} standard deviations; {TOLERANCE:.0e} is allowed."
    )
