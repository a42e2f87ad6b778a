"""ScheduleService."""

import time
from contextlib import suppress

from logsum_proto.v1 import schedules_pb2 as pb
from logsum_service.messages import request_message, request_of, timestamp
from logsum_service.progress import job_message
from logsum_service.rpc.base import Servicer, page, unary_rpc
from logsum_service.schedules import Schedule
from logsum_workers.errors import NotFoundError


class ScheduleServicer(Servicer):
    @unary_rpc
    def CreateSchedule(self, owner: str, request: pb.CreateScheduleRequest) -> pb.CreateScheduleResponse:
        given = request.schedule
        partitions = given.partitions if given.HasField("partitions") else None
        time_zone = given.time_zone or "UTC"
        draft = Schedule(owner, given.name, given.cron, time_zone, given.dataset, request_of(given.request), partitions)
        return pb.CreateScheduleResponse(schedule=self._describe(self.backend.schedules.create(draft, time.time())))

    @unary_rpc
    def GetSchedule(self, owner: str, request: pb.GetScheduleRequest) -> pb.GetScheduleResponse:
        return pb.GetScheduleResponse(schedule=self._describe(self.backend.schedules.find(owner, request.name)))

    @unary_rpc
    def ListSchedules(self, owner: str, request: pb.ListSchedulesRequest) -> pb.ListSchedulesResponse:
        names, token = page(self.backend.schedules.names(owner), request)
        response = pb.ListSchedulesResponse(next_page_token=token)
        for name in names:
            with suppress(NotFoundError):  # being deleted just now
                response.schedules.append(self._describe(self.backend.schedules.find(owner, name)))
        return response

    @unary_rpc
    def PauseSchedule(self, owner: str, request: pb.PauseScheduleRequest) -> pb.PauseScheduleResponse:
        return pb.PauseScheduleResponse(schedule=self._set_paused(owner, request.name, True))

    @unary_rpc
    def ResumeSchedule(self, owner: str, request: pb.ResumeScheduleRequest) -> pb.ResumeScheduleResponse:
        return pb.ResumeScheduleResponse(schedule=self._set_paused(owner, request.name, False))

    @unary_rpc
    def RunSchedule(self, owner: str, request: pb.RunScheduleRequest) -> pb.RunScheduleResponse:
        job = self.backend.schedules.run_now(self.backend.schedules.find(owner, request.name), request.request_id)
        return pb.RunScheduleResponse(job=job_message(self.backend.store, self.backend.broker, job))

    @unary_rpc
    def DeleteSchedule(self, owner: str, request: pb.DeleteScheduleRequest) -> pb.DeleteScheduleResponse:
        self.backend.schedules.delete(self.backend.schedules.find(owner, request.name))
        return pb.DeleteScheduleResponse()

    @unary_rpc
    def ListRuns(self, owner: str, request: pb.ListRunsRequest) -> pb.ListRunsResponse:
        history = self.backend.schedules.history(self.backend.schedules.find(owner, request.name))
        keys, token = page(reversed(history.keys()), request, descending=True)
        return pb.ListRunsResponse(runs=history.messages(keys), next_page_token=token)

    def _set_paused(self, owner: str, name: str, paused: bool) -> pb.Schedule:
        schedule = self.backend.schedules.find(owner, name)
        self.backend.schedules.set_paused(schedule, paused, time.time())
        return self._describe(schedule)

    def _describe(self, schedule: Schedule) -> pb.Schedule:
        paused = self.backend.schedules.pause_state(schedule).paused
        return pb.Schedule(
            name=schedule.name,
            cron=schedule.cron,
            time_zone=schedule.time_zone,
            dataset=schedule.dataset,
            request=request_message(schedule.request),
            partitions=schedule.partitions,
            paused=paused,
            create_time=timestamp(schedule.created),
            next_time=None if paused else timestamp(schedule.timetable.next_after(time.time())),
        )
