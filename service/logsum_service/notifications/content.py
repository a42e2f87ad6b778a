"""What a notification says, as a signed webhook and as a mail."""

import base64
import hmac
import json
import math
from dataclasses import dataclass
from datetime import UTC, datetime
from email import policy
from email.message import EmailMessage
from email.utils import formatdate
from typing import Any

from logsum_engine.results.text import printable
from logsum_proto.v1 import schedules_pb2
from logsum_service.messages import state_name
from logsum_service.schedules import SECRET_PREFIX, Schedule

_MAX_ESTIMATES, _MAX_TEXT = 100, 2000  # receivers refuse large bodies, and the history has the rest
_HAPPENED = {"failed": "failed", "not_converged": "did not converge", "drift": "drifted"}


@dataclass(frozen=True)
class Notification:
    id: str
    schedule: Schedule
    run: schedules_pb2.Run

    @property
    def headline(self) -> str:
        """It holds checked names only, so it is safe in a header and in a chat's markup."""
        happened = " and ".join(_HAPPENED[flag] for flag in self.run.flags)
        return f"logsum: the schedule {self.schedule.owner}/{self.schedule.name} {happened}"

    def facts(self) -> dict[str, Any]:
        run, drifted = self.run, [each for each in self.run.estimates if each.drift]
        return {
            "format": 1,
            "id": self.id,
            "text": self.headline,
            "owner": self.schedule.owner,
            "schedule": self.schedule.name,
            "revision": run.revision,
            "time": datetime.fromtimestamp(run.time.seconds, UTC).isoformat(),
            "job": run.job_id or None,
            "dataset_version": run.dataset_version or None,
            "state": state_name(run.state),
            "flags": list(run.flags),
            "error": {"code": run.error.code, "message": run.error.message[:_MAX_TEXT]} if run.error.code else None,
            "loglik": _number(run, "loglik"),
            "n_drifted": len(drifted),
            "drifted": [
                {"name": each.name[:_MAX_TEXT]}
                | {field: _number(each, field) for field in ("value", "change", "lower", "upper")}
                for each in drifted[:_MAX_ESTIMATES]
            ],
        }

    def webhook(self, now: float) -> tuple[dict[str, str], bytes]:
        """The headers and the body. The signature covers the time, so a receiver can refuse a replay."""
        body, seconds = json.dumps(self.facts()).encode(), str(int(now))
        key = base64.b64decode(self.schedule.webhook_secret.removeprefix(SECRET_PREFIX))
        signature = hmac.digest(key, f"{self.id}.{seconds}.".encode() + body, "sha256")
        headers = {
            "Content-Type": "application/json",
            "User-Agent": "logsum",
            "webhook-id": self.id,
            "webhook-timestamp": seconds,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }
        return headers, body

    def mail(self, sender: str, recipient: str, now: float) -> EmailMessage:
        facts, mail = self.facts(), EmailMessage(policy.SMTP)
        mail["From"], mail["To"], mail["Subject"] = sender, recipient, self.headline
        mail["Date"], mail["Message-ID"] = formatdate(now), f"<{self.id}@{sender.partition('@')[2]}>"
        mail["Auto-Submitted"] = "auto-generated"  # so that no absence note answers it
        lines = [f"{self.headline}.", ""]
        shown = ("time", "job", "dataset_version", "revision", "loglik", "id")
        lines += [f"{name.replace('_', ' '):17}{facts[name]}" for name in shown if facts[name] is not None]
        if facts["error"]:
            lines += ["", facts["error"]["message"]]
        if facts["drifted"]:
            lines += ["", f"Estimates outside the 95% interval of the last converged run: {facts['n_drifted']}"]
            lines += [
                f"  {each['name']}: {_shown(each['value'])} ({_shown(each['change'], '+')})"
                for each in facts["drifted"]
            ]
        lines += ["", f"To see more: logsum schedules history {self.schedule.owner}/{self.schedule.name}"]
        text = printable("\n".join(lines)).encode(errors="replace").decode()
        mail.set_content(text, cte="quoted-printable")
        return mail


def _number(message: Any, field: str) -> float | None:
    value: float = getattr(message, field)
    return value if message.HasField(field) and math.isfinite(value) else None


def _shown(value: float | None, sign: str = "") -> str:
    return "unknown" if value is None else f"{value:{sign}.6g}"
