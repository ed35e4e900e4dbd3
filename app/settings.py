"""The server's settings. Each is the environment variable `SDASTAR_` + its name."""

import base64
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ByteSize, Field, ValidationInfo, field_validator
from pydantic_settings import NoDecode

from sdastar import Limits
from sdastar.tables import TableLimits
from sdastar.worker.settings import WorkerSettings

M = TypeVar("M", bound=BaseModel)
CommaSeparated = Annotated[tuple[str, ...], NoDecode]

_PORT = 8000
_SHORTEST_SECRET = 8


class Settings(WorkerSettings, Limits, TableLimits):
    host: str = "127.0.0.1"
    port: int = Field(_PORT, ge=0, le=65535)
    data_dir: Path = Path("sdastar-data")
    workers: int = Field(2, ge=0)
    retention_days: float = Field(30, gt=0, allow_inf_nan=False)
    replan_delay_seconds: float = Field(3, ge=0, le=3600)

    api_keys: CommaSeparated = Field((), repr=False)
    read_keys: CommaSeparated = Field((), repr=False)
    report_keys: CommaSeparated = Field((), repr=False)
    webhook_hosts: CommaSeparated = ()
    webhook_secret: str | None = Field(None, repr=False)

    max_body_size: ByteSize = Field(ByteSize(16 * 1024**2), gt=0)
    max_queued: int = Field(1_000, gt=0)
    max_store_size: ByteSize = Field(ByteSize(4 * 1024**3), gt=0)
    max_waiting: int = Field(500, gt=0)
    max_stall_seconds: float = Field(30, gt=0, le=3600)
    max_call_seconds: float = Field(60, gt=0, le=3600)
    max_call_memory: ByteSize = Field(ByteSize(1024**3), gt=0)

    @field_validator("port", mode="before")
    @classmethod
    def _ignore_service_link(cls, port: Any) -> Any:
        """Kubernetes sets SDASTAR_PORT=tcp://… in every pod, if a service is called sdastar."""
        return _PORT if isinstance(port, str) and port.startswith("tcp://") else port

    @field_validator("api_keys", "read_keys", "report_keys", "webhook_hosts", mode="before")
    @classmethod
    def _split(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        text = value.lower() if info.field_name == "webhook_hosts" else value
        if not (items := [item.strip() for item in text.split(",") if item.strip()]):
            raise ValueError("It is set, but lists nothing")
        return items

    @field_validator("webhook_hosts")
    @classmethod
    def _check_hosts(cls, hosts: tuple[str, ...]) -> tuple[str, ...]:
        if any("/" in host or "*" in host for host in hosts):
            raise ValueError("List exact hosts, such as mes.example.com or 10.0.0.5:8443")
        return hosts

    @field_validator("webhook_secret")
    @classmethod
    def _check_secret(cls, secret: str | None, info: ValidationInfo) -> str | None:
        if secret is None and not info.data.get("webhook_hosts"):
            return None
        encoded = (secret or "").removeprefix("whsec_").rstrip("=")
        try:
            key = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            key = b""
        if len(key) < _SHORTEST_SECRET:
            raise ValueError(
                f"Callbacks need a secret of {_SHORTEST_SECRET} bytes or more, in base64. "
                "Make one with: echo whsec_$(openssl rand -base64 32)"
            )
        return secret

    @property
    def all_keys(self) -> tuple[str, ...]:
        return self.api_keys + self.report_keys + self.read_keys

    def part(self, model: type[M]) -> M:
        """The settings that `model` has fields for, without the rest, which holds secrets."""
        return model.model_validate(self.model_dump(include=set(model.model_fields)))
