"""ScheduleService."""

from logsum_proto.v1 import schedules_pb2 as pb
from logsum_service.access import Access
from logsum_service.rpc.base import Servicer, paging_of, unary_rpc


class ScheduleServicer(Servicer):
    @unary_rpc
    def CreateSchedule(self, access: Access, request: pb.CreateScheduleRequest) -> pb.CreateScheduleResponse:
        return pb.CreateScheduleResponse(schedule=access.schedules.create(request.schedule))

    @unary_rpc
    def UpdateSchedule(self, access: Access, request: pb.UpdateScheduleRequest) -> pb.UpdateScheduleResponse:
        return pb.UpdateScheduleResponse(schedule=access.schedules.update(request.schedule, request.update_mask.paths))

    @unary_rpc
    def GetSchedule(self, access: Access, request: pb.GetScheduleRequest) -> pb.GetScheduleResponse:
        return pb.GetScheduleResponse(schedule=access.schedules.get(request.name))

    @unary_rpc
    def ListSchedules(self, access: Access, request: pb.ListSchedulesRequest) -> pb.ListSchedulesResponse:
        page = access.schedules.page(paging_of(request), request.shared)
        return pb.ListSchedulesResponse(schedules=page.items, next_page_token=page.next_token)

    @unary_rpc
    def PauseSchedule(self, access: Access, request: pb.PauseScheduleRequest) -> pb.PauseScheduleResponse:
        return pb.PauseScheduleResponse(schedule=access.schedules.set_paused(request.name, True))

    @unary_rpc
    def ResumeSchedule(self, access: Access, request: pb.ResumeScheduleRequest) -> pb.ResumeScheduleResponse:
        return pb.ResumeScheduleResponse(schedule=access.schedules.set_paused(request.name, False))

    @unary_rpc
    def RunSchedule(self, access: Access, request: pb.RunScheduleRequest) -> pb.RunScheduleResponse:
        return pb.RunScheduleResponse(job=access.schedules.run(request.name, request.request_id))

    @unary_rpc
    def DeleteSchedule(self, access: Access, request: pb.DeleteScheduleRequest) -> pb.DeleteScheduleResponse:
        access.schedules.delete(request.name)
        return pb.DeleteScheduleResponse()

    @unary_rpc
    def ListRuns(self, access: Access, request: pb.ListRunsRequest) -> pb.ListRunsResponse:
        page = access.schedules.runs(request.name, paging_of(request))
        return pb.ListRunsResponse(runs=page.items, next_page_token=page.next_token)
