"""Routes for the mine grid."""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import JSONResponse

from api.http.context import service_of
from api.http.models.mine_grid import MineGrid
from api.http.openapi import takes
from api.http.writes import Writing, answer
from formats.files.control_points import MineGridBody
from service import mine_grid

router = APIRouter(prefix="/api", tags=["Files"])


@router.get("/grid", response_model=MineGrid)
async def get_grid(request: Request) -> Response:
    """The mine grid's control points, each with its residual."""
    return JSONResponse(await mine_grid.show(service_of(request)))


@router.put("/grid", response_model=MineGrid, openapi_extra=takes(MineGridBody))
async def define_grid(
    write: Writing,
    crs: Annotated[
        str | None, Query(description="That of a table's `Easting` and `Northing`")
    ] = None,
) -> Response:
    """Define the grid that `crs=local` means, from JSON, CSV or xlsx. Nothing on the site moves."""
    await write.read_body()
    return answer(await mine_grid.define(write, crs))
