"""A web page in this process, with no workers: tests put each job in the state that they need."""

import asyncio
import functools
import json
import re
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage, HTTPSConnection
from http.cookies import SimpleCookie
from urllib.parse import urlencode

import logsum
from logsum_engine.core.unit_output import UnitOutput
from logsum_engine.jobs.request import Estimate, JobRequest, Resampling
from logsum_proto.v1.datasets_pb2 import DataReference
from logsum_service.access import Access
from logsum_service.backend import Backend
from logsum_service.datasets.catalogue import Catalogue
from logsum_service.labels import Label
from logsum_service.run_history import Run
from logsum_service.schedules import Schedule
from logsum_service.settings import FrontendSettings
from logsum_service.tokens import create_token
from logsum_service.web.server import WebServer
from logsum_workers.jobs import Attempt
from support.ports import reserved_port
from support.service_models import NESTED, TRIPS, add_trips

LOGIT = {key: value for key, value in NESTED.items() if key != "nests"} | {"parameters": ["b_*"]}
MARKUP = '<img src=x onerror="alert(1)"> style="top:0"'
BOOTSTRAP = Estimate(1, Resampling(400))
DAY = 86_400


@functools.cache
def fit(name):
    models = {
        "logit": LOGIT,
        "nested": NESTED,
        "markup": NESTED | {"nests": {'<b> style="a"': NESTED["nests"]["ground"]}},
    }
    return logsum.estimate(models[name], TRIPS)


def output_of(result, **changes):
    return UnitOutput(json.loads(json.dumps(result._record)) | changes, result._tables)


@dataclass
class Answer:
    status: int
    headers: HTTPMessage
    content: bytes

    @property
    def text(self):
        return self.content.decode()

    @property
    def job_ids(self):
        return re.findall(r'<tr id="job-([^"]+)"', self.text)


class Visitor:
    """An HTTP client that keeps cookies, and follows no redirect."""

    def __init__(self, port, tls=None, token=None):
        self.port, self.tls, self.cookies = port, tls, {}
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}

    def ask(self, method, path, headers=None, body=None):
        cookies = {"Cookie": "; ".join(f"{name}={value}" for name, value in self.cookies.items())}
        kind = functools.partial(HTTPSConnection, context=self.tls) if self.tls else HTTPConnection
        with closing(kind("127.0.0.1", self.port)) as connection:
            connection.request(method, path, body, cookies | self.headers | (headers or {}))
            response = connection.getresponse()
            for line in response.headers.get_all("Set-Cookie", ()):
                self.cookies |= {name: morsel.value for name, morsel in SimpleCookie(line).items()}
            return Answer(response.status, response.headers, response.read())

    def get(self, path, headers=None, **query):
        return self.ask("GET", f"{path}?{urlencode(query, doseq=True)}" if query else path, headers)

    def post(self, path, headers=None, **form):
        headers = {"Content-Type": "application/x-www-form-urlencoded"} | (headers or {})
        return self.ask("POST", path, headers, urlencode(form))

    def form_token(self, path):
        return {"_xsrf": re.search(r'name="_xsrf" value="([^"]+)"', self.get(path).text)[1]}

    def sign_in(self, token, **form):
        return self.post("/sign-in", token=token, **form, **self.form_token("/sign-in"))


class Member:
    """An owner, who has published the trips."""

    def __init__(self, web, name, teams=(), admin=False):
        self.name, self.backend, tokens = name, web.backend, web.backend.settings.tokens
        self.token = create_token(web.folder / tokens, name, teams, admin) if tokens else None
        self.visitor = Visitor(web.port, token=self.token)
        self.get, self.post = self.visitor.get, self.visitor.post
        catalogue = Catalogue(self.backend.store, name)
        catalogue.publish("trips", add_trips(catalogue, web.folder), "first")

    @property
    def access(self):
        return Access(self.backend, self.backend.authenticator.caller(f"Bearer {self.token}"))

    def queued(self, name="", tags=(), task=None, model_label="models/nested.yaml"):
        """The folder of a new job."""
        request = JobRequest(json.dumps(NESTED), task or Estimate(), model_label=model_label)
        job = self.access.jobs.submit(request, DataReference(name="trips"), label=Label(name, tuple(tags)))
        return self.backend.jobs.folder(job)

    def running(self, name=""):
        folder = self.queued(name, task=BOOTSTRAP)
        folder.save_attempt("fit", 1, Attempt("worker", time.time()))
        return folder

    def succeeded(self, output, name="", **options):
        folder = self.queued(name, **options)
        folder.save_result(output)
        return folder

    def schedule(self, name, outputs, first=1_790_000_000):
        """With a run for each output, a day apart."""
        request = JobRequest(json.dumps(NESTED), Estimate(), model_label="nested.yaml")
        draft = Schedule(self.name, name, "30 2 * * *", "Europe/London", "trips", request)
        history = self.backend.schedules.history(self.backend.schedules.create(draft, time.time()))
        for day, output in enumerate(outputs):
            history.add(f"{day:04}", Run(first + day * DAY, False, self.succeeded(output).id, 1))
        return history


class Web:
    def __init__(self, folder, broker_url, **settings):
        self.folder, self.port, self._members = folder, reserved_port(), 0
        settings = {"store": str(folder / "store"), "broker": broker_url, "web_port": self.port} | settings
        self.backend = Backend(FrontendSettings(**settings))
        self.backend.store.initialise()
        self.server = WebServer(self.backend)
        self.site, self.url = self.server.site, self.backend.settings.web_url.rstrip("/")

    def member(self, teams=(), admin=False):
        """A new owner each time, so that no test sees another's jobs."""
        self._members += 1
        return Member(self, f"owner-{self._members}" if self.backend.settings.tokens else "local", teams, admin)


@contextmanager
def serving(folder, broker_url, **settings):
    web, loop = Web(folder, broker_url, **settings), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)

    async def start():
        web.server.start()

    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(start(), loop).result()
        yield web
    finally:
        asyncio.run_coroutine_threadsafe(web.server.stop(0), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
