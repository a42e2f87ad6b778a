"""Finds the flagged runs that someone has yet to be told of, and tells them. Any number of front ends may do so."""

import logging
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from logsum_engine.core.errors import InputError, LogsumError
from logsum_service.notifications.content import Notification
from logsum_service.notifications.destinations import Destinations, Webhook
from logsum_service.notifications.outbox import Attempt, Outbox
from logsum_service.notifications.transport import DeliveryError, post, send_mail
from logsum_service.schedules import Schedule, ScheduleStore
from logsum_workers.errors import NotFoundError, UnavailableError
from logsum_workers.store import Store

log = logging.getLogger(__name__)

_THREADS = 8  # each sees to one schedule, so that a silent receiver delays few others
_PASS_SECONDS = 5  # how long a pass waits for them; one that takes longer goes on beside the next passes


class Notifier:
    def __init__(
        self, store: Store, schedules: ScheduleStore, destinations: Destinations, clock: Callable[[], float] = time.time
    ) -> None:
        self._store, self._schedules, self._destinations, self._clock = store, schedules, destinations, clock
        self._threads = ThreadPoolExecutor(_THREADS, "notify")
        self._under_way: dict[tuple[str, str], Future[None]] = {}
        self._closed = False

    def deliver_due(self, patience: float | None = _PASS_SECONDS) -> None:
        for key in self._schedules.all_names():
            if key not in self._under_way and not self._closed:
                self._under_way[key] = self._threads.submit(self._see_to, *key)
        done = wait(self._under_way.values(), patience).done
        self._under_way = {key: future for key, future in self._under_way.items() if future not in done}
        for future in done:
            future.result()

    def close(self) -> None:
        """Begins no further attempt, so that the process can end."""
        self._closed = True

    def _see_to(self, owner: str, name: str) -> None:
        try:
            schedule = self._schedules.find(owner, name)
        except UnavailableError:
            raise
        except LogsumError:  # deleted just now, or unreadable, which `ScheduleStore.failing` reports
            return
        if not schedule.notify:
            return
        outbox, unreachable = Outbox(self._store, schedule), set[str]()
        for key in self._schedules.history(schedule).keys():  # noqa: SIM118
            try:
                if not (self._closed or outbox.is_settled(key)):
                    self._tell_of(schedule, outbox, key, unreachable)
            except UnavailableError:
                raise
            except NotFoundError:  # deleted just now
                return
            except Exception:  # one run must not hold up the rest
                log.exception("notification skipped", extra={"owner": owner, "schedule": name, "slot": key})

    def _tell_of(self, schedule: Schedule, outbox: Outbox, key: str, unreachable: set[str]) -> None:
        history = self._schedules.history(schedule)
        attempts = {destination: outbox.last_attempt(key, destination) for destination in schedule.notify}
        waiting = [each for each in attempts.values() if not each.delivered]
        if (waiting and not any(each.is_due_again(self._clock()) for each in waiting)) or not history.has_ended(key):
            return
        final = history.has_final_flags(key)  # asked first, so that the flags below are no older than the answer
        run = history.messages([key])[0]
        owed = set(schedule.notify) if set(run.flags) & set(schedule.notify_on) else set()
        for destination in sorted(owed - unreachable):
            attempt = attempts[destination]
            if attempt.is_due_again(now := self._clock()) and not self._closed:
                attempt = Attempt(destination, attempt.number + 1, now)
                if outbox.claim(key, attempt):
                    attempt = self._try(Notification(outbox.id(key, destination), schedule, run), attempt)
                    outbox.note(key, attempt)
                    if not attempt.delivered:
                        unreachable.add(destination)  # for this pass, or a backlog would cost a timeout for each run
            if attempt.delivered:
                owed.remove(destination)
        if final and not owed:
            outbox.settle(key)

    def _try(self, notification: Notification, attempt: Attempt) -> Attempt:
        schedule = notification.schedule
        # Not the destination, since a webhook's URL is often its password.
        context = {"owner": schedule.owner, "schedule": schedule.name, "id": notification.id, "attempt": attempt.number}
        try:
            route = self._destinations.route(schedule.owner, attempt.destination)
            if isinstance(route, Webhook):
                post(route, *notification.webhook(attempt.time))
            else:
                send_mail(
                    route, attempt.destination, notification.mail(route.sender, attempt.destination, attempt.time)
                )
        except (DeliveryError, InputError) as error:
            reason = str(error) if isinstance(error, DeliveryError) else "the operator no longer allows it"
            log.warning("notification failed", extra=context | {"reason": reason})
            return replace(attempt, error=reason)
        log.info("notification delivered", extra=context)
        return replace(attempt, delivered=True)
