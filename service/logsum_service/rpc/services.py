"""The API's services, put on a server."""

import grpc

from logsum_proto.v1 import datasets_pb2_grpc, jobs_pb2_grpc, schedules_pb2_grpc, teams_pb2_grpc
from logsum_service.backend import Backend
from logsum_service.rpc.datasets import DatasetServicer
from logsum_service.rpc.jobs import JobServicer
from logsum_service.rpc.schedules import ScheduleServicer
from logsum_service.rpc.teams import AdminServicer, TeamServicer

SERVICES = tuple(f"logsum.v1.{subject}Service" for subject in ("Dataset", "Job", "Schedule", "Team", "Admin"))


def add_services(server: grpc.aio.Server, backend: Backend) -> None:
    datasets_pb2_grpc.add_DatasetServiceServicer_to_server(DatasetServicer(backend), server)
    jobs_pb2_grpc.add_JobServiceServicer_to_server(JobServicer(backend), server)
    schedules_pb2_grpc.add_ScheduleServiceServicer_to_server(ScheduleServicer(backend), server)
    teams_pb2_grpc.add_TeamServiceServicer_to_server(TeamServicer(backend), server)
    teams_pb2_grpc.add_AdminServiceServicer_to_server(AdminServicer(backend), server)
