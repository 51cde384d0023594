"""Finding a public data file on disk, or fetching it."""

import gzip
import logging
import os
import shutil
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from zoo.support.errors import ZooError
from zoo.support.files import atomic_path
from zoo.support.fingerprint import sha256_of
from zoo.support.ledger import reads
from zoo.support.spelling import get_logger
from zoo.support.version import __version__

log = get_logger(__name__)

# Zenodo has blocked the default agent of requests more than once.
_HEADERS = {"User-Agent": f"forecast-zoo/{__version__}"}


def is_offline() -> bool:
    """Whether ZOO_OFFLINE forbids downloads."""
    return os.environ.get("ZOO_OFFLINE", "").lower() not in ("", "0", "false")


@dataclass(frozen=True)
class Download:
    """A public file.

    Attributes:
        name: Its path in the data folder.
        url: Its address, or that of a zip archive that holds it.
        sha256: The checksum of what is at that address, if one is known.
    """

    name: str
    url: str
    sha256: str | None = None

    @property
    def zipped(self) -> bool:
        """Whether the address is that of an archive."""
        return urlsplit(self.url).path.endswith(".zip")

    def locate(self) -> Path:
        """The file in `ZOO_DATA_DIR`, downloaded first if need be."""
        import pooch

        cache = Path(pooch.os_cache("forecast-zoo"))
        folder = Path(os.environ.get("ZOO_DATA_DIR") or cache).expanduser()
        writable = folder if _can_write(folder) else cache
        for path in (folder / self.name, writable / self.name):
            if path.is_file():
                reads(path)
                self._warn_if_altered(path)
                return path
        if is_offline():
            raise self._absent(folder, "ZOO_OFFLINE forbids downloads")
        log.info("Downloading %s to %s", self.url, writable)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
            try:
                pooch.get_logger().setLevel(logging.ERROR)
                fetch = pooch.HTTPDownloader(progressbar=True, headers=_HEADERS)
                fetched = pooch.retrieve(self.url, self.sha256, "file", scratch, downloader=fetch)
                self._unpack(Path(fetched), writable)
            except ZooError:
                raise
            except (OSError, ValueError, zipfile.BadZipFile, EOFError) as error:
                raise self._absent(folder, _failure(error)) from error
        return writable / self.name

    def _unpack(self, fetched: Path, folder: Path) -> None:
        with atomic_path(target := folder / self.name) as scratch:
            if not self.zipped:
                shutil.copyfile(fetched, scratch)
                return
            with zipfile.ZipFile(fetched) as archive, scratch.open("wb") as out:
                members = {Path(member).name: member for member in archive.namelist()}
                if target.name in members:
                    shutil.copyfileobj(archive.open(members[target.name]), out)
                elif f"{target.name}.gz" in members:
                    with gzip.open(archive.open(members[f"{target.name}.gz"])) as inner:
                        shutil.copyfileobj(inner, out)
                else:
                    raise self._absent(folder, "the downloaded archive does not hold it")

    def _warn_if_altered(self, path: Path) -> None:
        if self.sha256 and not self.zipped and sha256_of(path) != self.sha256:
            log.warning(
                "%s is not the published file (its checksum differs), so scores will not compare "
                "with published ones.",
                path,
            )

    def _absent(self, folder: Path, why: str) -> ZooError:
        return ZooError(
            f"{self.name} is not in {folder}, and {why}. Download {self.url} and "
            f"{'unpack' if self.zipped else 'put'} it there under that name, or point "
            "ZOO_DATA_DIR at a folder that holds it. `zoo fit --config demo` needs no download."
        )


def _failure(error: BaseException) -> str:
    """Why a download failed. Some of requests' errors are ValueErrors too, as pooch's own is."""
    if not isinstance(error, OSError):
        cause = "wrong checksum" if "hash of downloaded file" in str(error) else error
        return f"the download is damaged ({cause})"
    if (response := getattr(error, "response", None)) is not None:
        return f"the download failed (HTTP {response.status_code} {response.reason})"
    if "SOCKS" in str(error) and isinstance(error, ValueError):
        return "the download failed (a SOCKS proxy is set, which needs `pip install PySocks`)"
    kind = type(error).__name__
    while inner := error.__cause__ or error.__context__:  # the outer ones only repeat the address
        error = inner
    return f"the download failed ({kind}: {getattr(error, 'strerror', None) or error})"


def _can_write(folder: Path) -> bool:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    return os.access(nearest, os.W_OK)
