"""Routes for positions, which are kept in memory and never written to the log."""

from functools import partial
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from api.http.context import POSITION, service_of
from api.http.models.telemetry import PositionList
from api.http.openapi import takes
from api.http.writes import Writing
from formats.wire.faults import validated
from formats.wire.outbound import dumps
from formats.wire.positions import MachinePositionV1
from service import own_positions

router = APIRouter(prefix="/api")


@router.get("/positions", response_model=PositionList, tags=["Trucks"])
async def list_positions(request: Request) -> Response:
    """Each machine's latest `MachinePositionV1`. They are kept in memory only, by the leader."""
    document = {"Items": service_of(request).streams.position_documents(), "Next": None}
    return Response(dumps(document), media_type="application/json")


@router.put(
    "/equipment/{machine}/position",
    status_code=204,
    openapi_extra=takes(MachinePositionV1),
    tags=["Site"],
)
async def put_position(
    write: Writing,
    machine: Annotated[str, Path(max_length=200, description="An EquipmentId or HID")],
) -> Response:
    """Say where one of the site's own machines is. It goes on to every haulage system."""
    position, service = validated(MachinePositionV1, await write.read_json()), write.service
    await service.dispatcher.run(partial(own_positions.report_by_name, service, machine, position))
    return Response(status_code=204, headers={POSITION: str(service.position)})
