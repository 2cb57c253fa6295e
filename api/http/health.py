"""Liveness and readiness."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from api.http.context import service_of
from domain.errors import Unavailable

router = APIRouter(tags=["Health"])


@router.get("/healthz")
async def alive() -> Response:
    """200 while the process answers."""
    return JSONResponse({"Status": "Alive"})


@router.get("/readyz")
async def ready(request: Request) -> Response:
    """200 only on the node that leads and can commit, so a load balancer finds it."""
    service = service_of(request)
    if service.stopping:
        raise Unavailable("Stopping", "The service is stopping.")
    if trouble := service.dispatcher.trouble:
        raise Unavailable(trouble.reason, trouble.detail)
    if not service.log.still_leads():
        raise Unavailable("NotLeader", "This node no longer leads.")
    return JSONResponse(
        {
            "Status": "Ready",
            "Position": service.position,
            "ReadModels": service.views_trouble or "OK",
        }
    )
