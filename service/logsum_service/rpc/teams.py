"""TeamService and AdminService."""

from logsum_proto.v1 import teams_pb2 as pb
from logsum_service.access import Access
from logsum_service.rpc.base import Servicer, paging_of, unary_rpc


class TeamServicer(Servicer):
    @unary_rpc
    def GetCaller(self, access: Access, request: pb.GetCallerRequest) -> pb.GetCallerResponse:
        return access.identity()

    @unary_rpc
    def CreateShare(self, access: Access, request: pb.CreateShareRequest) -> pb.CreateShareResponse:
        share = request.share
        return pb.CreateShareResponse(
            share=access.sharing.give(share.kind, share.name, share.team, share.right or "read")
        )

    @unary_rpc
    def DeleteShare(self, access: Access, request: pb.DeleteShareRequest) -> pb.DeleteShareResponse:
        access.sharing.take_back(request.share.kind, request.share.name, request.share.team)
        return pb.DeleteShareResponse()

    @unary_rpc
    def ListShares(self, access: Access, request: pb.ListSharesRequest) -> pb.ListSharesResponse:
        page = access.sharing.page(paging_of(request))
        return pb.ListSharesResponse(shares=page.items, next_page_token=page.next_token)


class AdminServicer(Servicer):
    @unary_rpc
    def GetOverview(self, access: Access, request: pb.GetOverviewRequest) -> pb.GetOverviewResponse:
        return access.overview()
