"""What obstore cannot do, and botocore can: profiles in ~/.aws, and the multipart uploads that were never finished."""

import os
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

from logsum_workers.errors import DeniedError, UnavailableError

# With one of these obstore has what it needs. As in Amazon's own tools, they come before a profile.
_KEY_VARIABLES = ("AWS_ACCESS_KEY_ID", "AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_SKIP_SIGNATURE")
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")
_FILES = {"AWS_SHARED_CREDENTIALS_FILE": "~/.aws/credentials", "AWS_CONFIG_FILE": "~/.aws/config"}
_KEY_LIFE = timedelta(minutes=8)  # botocore renews keys that have under 10 minutes left, so it gives none with less


def profile_options() -> dict[str, Any]:
    """The arguments of `S3Store` that the AWS profile gives: its region, endpoint and keys. None without a profile."""
    files = (os.path.expanduser(os.environ.get(name, default)) for name, default in _FILES.items())
    if not (os.environ.get("AWS_PROFILE") or any(map(os.path.exists, files))):
        return {}
    from botocore.exceptions import BotoCoreError
    from botocore.session import Session

    has_keys = any(map(os.environ.get, _KEY_VARIABLES))
    session = Session()
    try:
        profile = session.get_scoped_config()
    except BotoCoreError as error:
        if has_keys:
            return {}
        raise DeniedError(f"The AWS profile cannot be used: {error}. Check AWS_PROFILE and ~/.aws.") from None
    options: dict[str, Any] = {}
    if "region" in profile and not {"AWS_REGION", "AWS_DEFAULT_REGION"} & os.environ.keys():
        options["region"] = profile["region"]
    if "endpoint_url" in profile and not any(map(os.environ.get, _ENDPOINT_VARIABLES)):
        options["endpoint"] = profile["endpoint_url"]

    def keys() -> dict[str, Any]:
        found = session.get_credentials()
        if found is None:
            raise DeniedError("The AWS profile holds no keys. Check AWS_PROFILE and ~/.aws.")
        frozen = found.get_frozen_credentials()
        return {
            "access_key_id": frozen.access_key,
            "secret_access_key": frozen.secret_key,
            "token": frozen.token,
            "expires_at": datetime.now(UTC) + _KEY_LIFE,
        }

    return options | ({"credential_provider": keys} if profile and not has_keys else {})


def location(config: Mapping[str, Any]) -> dict[str, str | None]:
    """Where obstore sends its requests, as botocore's arguments. An `S3Store`'s `config` leaves the variables out."""
    endpoint = config.get("endpoint") or next(filter(None, map(os.environ.get, _ENDPOINT_VARIABLES)), None)
    return {
        "region_name": config.get("region") or os.environ.get("AWS_REGION"),
        # With virtual hosts, obstore's endpoint names the bucket and botocore's does not.
        "endpoint_url": endpoint and endpoint.replace(f"://{config['bucket']}.", "://"),
    }


def abort_uploads(config: Mapping[str, Any], prefix: str, before: float) -> int:
    """Their parts are stored and billed, and no listing of objects shows them. `config` is that of an `S3Store`."""
    from botocore.config import Config
    from botocore.exceptions import BotoCoreError, ClientError
    from botocore.session import Session

    bucket, aborted = config["bucket"], 0
    try:
        patience = Config(connect_timeout=5, read_timeout=30, retries={"total_max_attempts": 2})
        client = Session().create_client("s3", config=patience, **location(config))
        for page in client.get_paginator("list_multipart_uploads").paginate(Bucket=bucket, Prefix=prefix):
            for upload in page.get("Uploads", ()):
                if "Initiated" in upload and upload["Initiated"].timestamp() < before:
                    client.abort_multipart_upload(Bucket=bucket, Key=upload["Key"], UploadId=upload["UploadId"])
                    aborted += 1
    except (BotoCoreError, ClientError) as error:
        raise UnavailableError(f"Unfinished uploads to s3://{bucket}/{prefix} cannot be cleared: {error}") from error
    return aborted
