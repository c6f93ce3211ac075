"""Every setting, read from `MORROW_*` environment variables."""

import ipaddress
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    BeforeValidator,
    ByteSize,
    Field,
    PositiveFloat,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.machine import JOBS_SHARE, machine_memory

SHORTEST_KEY = 16
DISK_MARGIN = 64_000_000
"""Bytes to leave free on the embedded server's disk. It exits when a synced write fails."""

_Listed = BeforeValidator(lambda text: re.findall(r"[^,\s]+", text) if isinstance(text, str) else text)
Words = Annotated[list[str], NoDecode, _Listed]


def is_loopback(host: str) -> bool:
    """Tell whether a host name or an address can be reached only from this machine."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="MORROW_", env_ignore_empty=True, hide_input_in_errors=True, allow_inf_nan=False
    )

    redis_url: SecretStr | None = None
    """The server to use in place of the embedded one: `redis://`, `rediss://`, `unix://` or `sentinel://`."""
    redis_timeout_seconds: PositiveFloat = 3
    """How long a request waits for Redis before it is answered with 503."""
    redis_replicas: int = Field(0, ge=0)
    """How many replicas must hold a dataset or a job before it is acknowledged."""
    object_store_url: str | None = None
    """Where large pieces go in place of Redis: `s3://bucket/prefix`, or a folder's absolute path."""
    object_store_timeout_seconds: PositiveFloat = 10
    """How long one read or write of the object store, of up to 8 MB, may take."""
    object_retention_seconds: float = Field(60, ge=0, le=1e10)
    """How long an object outlives its dataset or job. A backup of Redis stays whole for so long."""
    data_dir: Path | None = None
    """Where the embedded server keeps its files; `morrow` in the user's data folder by default."""
    embedded_server: str | None = None
    """The program to run as that server; by default an installed `valkey-server` or `redis-server`."""
    precompile: bool = True
    """Whether a worker compiles every kernel in the background when it starts."""
    lease_seconds: PositiveFloat = 10
    """How long a silent worker keeps its chunks before they pass to another."""
    parallel_uploads: PositiveInt = 2
    """How many large or packed files an API process parses at once. Others wait their turn."""
    body_idle_seconds: PositiveFloat = 60
    """How long a request's body may stall before it is answered with 408."""
    pretrained: bool | None = None
    """Whether the workers have `morrow[pretrained]`; by default, whether the API's own machine has it."""
    pretrained_checkpoint: str = "amazon/chronos-2"
    """What the model `pretrained` loads in a worker: a Chronos model's name on Hugging Face, or a folder."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least level that is logged. `morrow serve` defaults to `warning`."""

    api_keys: Annotated[list[SecretStr], NoDecode, _Listed] = []
    """Bearer keys, as `name:secret` with commas between. Keys with one name share their data."""
    allow_open_access: bool = False
    """Whether to listen beyond loopback with no keys, open to all who can reach the port."""
    allowed_hosts: Words = []
    """Names besides `localhost` by which a service with no keys may be called."""
    cors_origins: Words = []
    """Origins of web pages that may call the service, such as `https://dash.example.com`."""
    webhook_hosts: Words = []
    """Hosts, or `host:port`, that webhooks may go to. With none, `webhook_url` is refused."""
    webhook_secret: SecretStr | None = None
    """The key that signs webhooks: `whsec_` and 24 to 64 bytes in base64."""
    webhook_retry_seconds: PositiveFloat = 5
    """The wait after a webhook's first failure. Each later wait is three times the last."""

    max_body_bytes: ByteSize = ByteSize(256_000_000)
    """The size of a request body."""
    max_unpacked_bytes: ByteSize = ByteSize(1_000_000_000)
    """The size of an uploaded file once unpacked."""
    max_columns: PositiveInt = 100_000
    """Columns in an uploaded table."""
    max_cells: PositiveInt = 100_000_000
    """Cells in an uploaded table, labels and empty ones included."""
    max_series: PositiveInt = 1_000_000
    """Series in a dataset."""
    max_series_points: PositiveInt = 5_000_000
    """Points in a series."""
    max_points: PositiveInt = 50_000_000
    """Points in a dataset, after gaps are filled."""
    max_pairwise_series: PositiveInt = 20_000
    """Series in a clustering that needs every pair."""
    max_horizon: PositiveInt = 10_000
    """Steps ahead in a forecast."""
    max_replicates: PositiveInt = 100_000
    """Replicates of a bootstrap."""
    max_stream_bytes: ByteSize = ByteSize(64_000_000)
    """A stream's window and alarm filters, which every batch writes anew."""
    max_job_seconds: PositiveFloat = 3600
    """A job's timeout, and so the work that it may be estimated to need."""
    max_job_bytes: ByteSize = Field(default_factory=lambda: ByteSize(JOBS_SHARE * machine_memory()))
    """The memory that a worker's jobs may be estimated to need together; half the machine's by default."""
    max_store_bytes: ByteSize | None = None
    """The memory that Redis may use: its `maxmemory`, else half its machine's (30% if embedded)."""
    result_ttl_seconds: float = Field(30 * 86_400, gt=0, le=1e10)
    """How long a job is kept after it ends; at most 1e10, which is over 300 years."""

    max_requests_per_minute: PositiveInt | None = None
    """Requests for each key; unlimited by default."""
    max_queued_jobs: PositiveInt = 10_000
    """Unfinished jobs for each key."""
    max_open_uploads: PositiveInt = 100
    """Uploads that arrive, wait or are parsed in one API process, for each key."""
    max_stored_bytes: ByteSize | None = None
    """Bytes of datasets, results and streams for each key, before compression; unlimited by default."""

    @field_validator("object_store_url")
    @classmethod
    def _object_store_is_a_bucket_or_a_folder(cls, url: str | None) -> str | None:
        if url and not re.fullmatch(r"s3://[\w.-]+(/[\w=-][\w.=-]*)*/?|(file://)?/.*", url, re.ASCII):
            raise ValueError(
                "write s3://bucket/prefix, or a folder's absolute path. An S3 server's address and keys go "
                "in AWS_ENDPOINT_URL, AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        return url

    @field_validator("api_keys")
    @classmethod
    def _keys_are_named_and_long(cls, keys: list[SecretStr]) -> list[SecretStr]:
        secrets = set()
        for key in keys:
            name, _, secret = key.get_secret_value().partition(":")
            if not re.fullmatch(r"[\w.-]{1,64}", name, re.ASCII) or len(secret) < SHORTEST_KEY:
                raise ValueError(
                    "write each key as name:secret, with a name of letters, digits, '.', '_' or '-' and a "
                    f"secret of {SHORTEST_KEY} characters or more"
                )
            secrets.add(secret)
        if len(secrets) < len(keys):
            raise ValueError("two keys have the same secret")
        return keys

    @field_validator("webhook_secret")
    @classmethod
    def _webhooks_can_be_signed(cls, secret: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        text = secret.get_secret_value() if secret else ""
        well_formed = re.fullmatch(r"whsec_[A-Za-z0-9+/]{32,86}={0,2}", text) and len(text) % 4 == 2
        if (secret or info.data.get("webhook_hosts")) and not well_formed:
            raise ValueError("webhooks need a secret such as whsec_$(openssl rand -base64 32)")
        return secret


@cache
def settings() -> Settings:
    """Return the settings, which are read from the environment once."""
    return Settings()
