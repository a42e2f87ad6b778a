"""The templates and static files, and how they write times, sizes and addresses."""

import hashlib
import re
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import urlencode

from google.protobuf.timestamp_pb2 import Timestamp
from markupsafe import Markup, escape

from logsum_engine.results.text import figure as rounded
from logsum_engine.results.text import printable
from logsum_proto.v1 import datasets_pb2, jobs_pb2
from logsum_service.messages import state_name

if TYPE_CHECKING:
    import jinja2

_MEDIA_TYPES = {"css": "text/css; charset=utf-8", "js": "text/javascript; charset=utf-8", "svg": "image/svg+xml"}
_SPANS = (("d", 86_400), ("h", 3600), ("min", 60), ("s", 1))


class StaticFile(NamedTuple):
    content: bytes
    media_type: str
    version: str


@cache
def static_files() -> dict[str, StaticFile]:
    """The page's own, and the style that reports have everywhere."""
    reports = files("logsum_engine.report") / "templates"
    found = [*(files("logsum_service.web") / "static").iterdir(), reports / "result.css", reports / "section.css"]
    contents = {file.name: file.read_bytes() for file in found}
    return {
        name: StaticFile(content, media_type, hashlib.sha256(content).hexdigest()[:12])
        for name, content in contents.items()
        if (media_type := _MEDIA_TYPES.get(name.rpartition(".")[2]))
    }


@cache
def templates() -> "jinja2.Environment":
    import jinja2  # here, so that the front end starts no later for it

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("logsum_service.web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=_visible,
    )
    environment.filters |= {"moment": moment, "span": span, "size": size, "number": number, "state": state_name}
    environment.filters |= {"title_of": title_of, "task": task_title, "data": data_title, "figure": figure}
    environment.filters["message"] = message
    environment.globals |= {"static": lambda name: f"/static/{name}?v={static_files()[name].version}", "link": link}
    return environment


@cache
def compile_templates() -> None:
    """For a thread to call, since the event loop would be held for a tenth of a second."""
    for name in templates().list_templates():
        templates().get_template(name)


def _visible(value: Any) -> Any:
    """Control characters in a user's text are written as escapes, as they are in reports."""
    return printable(value) if type(value) is str else value


def message(text: str) -> Markup:
    """Messages quote commands and keys in backticks. The text is escaped first."""
    return Markup(re.sub(r"`([^`\n]+)`", r"<code>\1</code>", str(escape(printable(text)))))


def link(path: str, **query: Any) -> str:
    """Empty values are left out, and a list repeats its name."""
    text = urlencode({name: value for name, value in query.items() if value}, doseq=True)
    return f"{path}?{text}" if text else path


def title_of(job: jobs_pb2.Job) -> str:
    """Its name, or else that of its model file."""
    return job.name or re.split(r"[/\\]", job.model_label)[-1] or job.id


def task_title(task: str) -> str:
    return "Hausman-McFadden" if task == "hausman_mcfadden" else task.replace("_", "-").capitalize()


def data_title(data: datasets_pb2.Dataset) -> str:
    """Empty if the reader may not know."""
    return f"{data.name}@{data.version}" if data.name else data.url or (data.id and f"upload {data.id[:8]}")


def figure(value: float) -> str:
    return rounded(value, 4).replace("-", "\N{MINUS SIGN}")


def moment(time: Timestamp | float) -> datetime:
    return time.ToDatetime(UTC) if isinstance(time, Timestamp) else datetime.fromtimestamp(time, UTC)


def span(seconds: float) -> str:
    """In its two largest units."""
    if seconds < 9.95:
        return f"{max(seconds, 0):.1f} s"
    left = round(seconds)
    counts: list[tuple[int, str]] = []
    for unit, length in _SPANS:
        count, left = divmod(left, length)
        if count or counts:
            counts.append((count, unit))
    return " ".join(f"{count} {unit}" for count, unit in counts[:2] if count)


def size(count: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if count < 1024:
            return f"{count:,.{0 if unit == 'bytes' else 1}f} {unit}"
        count /= 1024
    return f"{count:,.1f} TiB"


def number(value: float, places: int = 0) -> str:
    return f"{value:z,.{places}f}".replace("-", "\N{MINUS SIGN}")
