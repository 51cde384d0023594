"""What can be asked before Dask is imported."""

import sys

from zoo.support.extras import require


def is_dask_frame(source: object) -> bool:
    """Whether it is a Dask DataFrame. Whoever holds one has imported Dask already."""
    module = sys.modules.get("dask.dataframe")
    return module is not None and isinstance(source, module.DataFrame | module.Series)


def require_dask() -> None:
    """Name the extra, if a part of it is missing."""
    for module in ("dask.dataframe", "distributed", "cryptography"):
        require(module, "dask")
