"""Starting workers on this machine, or joining a cluster."""

import gc
import logging
import os
import signal
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

import dask
from distributed import Client, KilledWorker, LocalCluster, Security

from zoo.support.errors import ZooError
from zoo.support.messages import without_warnings
from zoo.support.spelling import get_logger
from zoo.support.version import __version__

log = get_logger(__name__)

CONNECT_SECONDS = 10
WORKER_SECONDS = 120
"""How long a cluster may take to give its first worker."""

_LOOPBACK = "127.0.0.1"
_LOCAL_CONFIG = {
    # Dask serves HTTP even with no dashboard, and to anyone. Without routes it serves nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.worker.profile.enabled": False,  # only the dashboard would show it
    # The defaults would let a worker grow by over 1 GiB in a shuffle.
    "distributed.p2p.comm.buffer": "16 MiB",
    "distributed.p2p.storage.buffer": "32 MiB",
    "distributed.nanny.pre-spawn-environ": {
        **{f"{library}_NUM_THREADS": 1 for library in ("OMP", "MKL", "OPENBLAS")},
        # Dask's own setting costs a page fault for most arrays. These keep a partition's columns
        # in the heap, and the shuffle's larger buffers out of it, which would fragment it.
        "MALLOC_TRIM_THRESHOLD_": 64 << 20,
        "MALLOC_MMAP_THRESHOLD_": 6 << 20,
        "MALLOC_ARENA_MAX": 1,  # or each of Dask's threads would keep free memory of its own
        "ARROW_DEFAULT_MEMORY_POOL": "system",  # so that NumPy reuses what Arrow has freed
    },
}


@contextmanager
def local_workers(jobs: int, scratch: Path) -> Iterator[Client]:
    """So many processes of one thread each, which end with the block or with this process.

    Dask runs code for whoever connects, and loopback is open to every user of the machine. So all
    connections need a key that is made for this run. Workers import from `scratch`, which must
    therefore be private.
    """
    with (
        _environment_restored(),
        _plain_failures(),
        dask.config.set(_LOCAL_CONFIG | {"temporary-directory": str(scratch)}),
        LocalCluster(
            n_workers=jobs,
            threads_per_worker=1,
            processes=True,
            host=_LOOPBACK,
            protocol="tls",
            security=Security.temporary(),
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},  # not the well-known 8787
            memory_limit=0,  # the partitions bound it, and a paused worker would never go on
            silence_logs=logging.CRITICAL,
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(_prepare_worker)
        yield client


@contextmanager
def joined_cluster(address: str) -> Iterator[Client]:
    """A running cluster, which is left running."""
    if "://" in address and not address.startswith(("tcp://", "tls://")):
        raise ZooError(f"--scheduler cannot be {address!r}. Give an address like tcp://HOST:8786.")
    with _plain_failures():
        try:
            client = Client(address, timeout=CONNECT_SECONDS)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise ZooError(
                f"Cannot reach a Dask scheduler at {address} ({error}). Check --scheduler."
            ) from error
        with client:
            _require_workers(client, address)
            yield client


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the command itself stops the workers
    import_module("zoo.scale.task")
    gc.freeze()  # or the garbage collector would search torch's modules again and again


def _require_workers(client: Client, address: str) -> None:
    if not client.nthreads():
        log.info("Waiting for the cluster's first worker.")
    try:
        client.wait_for_workers(1, WORKER_SECONDS)
    except TimeoutError as error:
        raise ZooError(f"The cluster has no worker. Run `dask worker {address}`.") from error
    # A lambda is sent whole, so a worker that lacks zoo can still unpack it.
    versions = client.run(lambda: import_module("zoo").__version__, on_error="return")
    for worker, found in versions.items():
        if found != __version__:
            raise ZooError(
                f"The worker at {worker} needs zoo {__version__}, but has "
                f"{found if isinstance(found, str) else 'none'}. Install the same zoo on every one."
            )


@contextmanager
def _plain_failures() -> Iterator[None]:
    """One message in place of Dask's logs and tracebacks."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    again = "The same command goes on where this one stopped."
    try:
        with without_warnings("Sending large graph"):  # it holds the model, once
            yield
    except BrokenPipeError:  # of stdout, which is no fault of the cluster
        raise
    except KilledWorker as error:
        raise ZooError(
            f"Several workers died on the same task, perhaps for want of memory. {again}"
        ) from error
    except (CancelledError, ConnectionError) as error:
        raise ZooError(f"The connection to the cluster was lost. {again}") from error
    except OSError as error:  # such as a full disk
        raise ZooError(f"The work stopped: {error}. {again}") from error
    finally:
        logger.setLevel(level)


@contextmanager
def _environment_restored() -> Iterator[None]:
    """Dask sets its workers' variables in this process too."""
    before = dict(os.environ)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
