"""Lets a client check its token."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from api.http.context import caller_of

router = APIRouter(prefix="/api", tags=["Access"])


@router.get("/whoami")
async def whoami(request: Request) -> Response:
    """The `Name` and `Role` of the token, and whether the site is `Open` to callers with none."""
    caller = caller_of(request)
    return JSONResponse({"Name": caller.name, "Role": caller.role, "Open": caller.name is None})
