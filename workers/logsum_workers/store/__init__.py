"""The object store, which is the service's only truth: a folder, or an S3 bucket."""

from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

from logsum_engine.core.errors import InputError
from logsum_workers.store.base import Entry, Store
from logsum_workers.store.folder import FolderStore

__all__ = ["Entry", "Store", "open_store"]


@lru_cache(maxsize=32)
def open_store(url: str, own: bool = True) -> Store:
    """`own` is false for a place that holds someone's data, and that logsum only reads."""
    if url.startswith("s3://"):
        from logsum_workers.store.s3 import BucketStore

        return BucketStore(url, own)
    if url.startswith("file://"):
        return FolderStore(Path(unquote(url.removeprefix("file://"))), own)
    if "://" in url:
        raise InputError(f"'{url}' is not a store that logsum can use. Give a folder, or s3://BUCKET/PREFIX.")
    return FolderStore(Path(url), own)
