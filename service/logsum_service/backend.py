"""The parts that gRPC, the web page and the loops of one front end share. A caller reaches them through `Access`."""

from logsum_service.datasets.urls import UrlAllowlist
from logsum_service.events import JobEvents
from logsum_service.health import Health
from logsum_service.job_manager import JobManager
from logsum_service.metrics import Metrics
from logsum_service.notifications.destinations import Destinations
from logsum_service.notifications.notifier import Notifier
from logsum_service.schedules import ScheduleStore
from logsum_service.settings import MEBIBYTE, FrontendSettings
from logsum_service.sharing import Shares
from logsum_service.tokens import Authenticator
from logsum_service.usage import StorageQuota
from logsum_workers.broker import Broker
from logsum_workers.store import open_store


class Backend:
    def __init__(self, settings: FrontendSettings) -> None:
        self.settings = settings
        self.store = open_store(settings.store)
        self.broker = Broker(settings.broker)
        self.authenticator = Authenticator(settings.tokens)
        self.allowlist = UrlAllowlist(settings.data_prefixes, self.store.url)
        self.shares = Shares(self.store)
        self.quota = StorageQuota(self.store, settings.max_stored_mb * MEBIBYTE)
        self.jobs = JobManager(self.store, self.broker, settings.max_queued_jobs, self.quota)
        self.schedules = ScheduleStore(self.store, self.jobs, settings.max_schedules, self.authenticator.member)
        self.destinations = Destinations(settings)
        self.notifier = Notifier(self.store, self.schedules, self.destinations)
        self.health = Health(self.store, self.broker)
        self.metrics = Metrics(self.broker)
        self.events = JobEvents(settings.broker)
