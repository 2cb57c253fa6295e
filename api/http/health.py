"""Routes for monitors: liveness, readiness and metrics."""

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from prometheus_client.exposition import choose_encoder

from api.http.context import service_of
from api.http.models.service import Liveness, Readiness
from domain.errors import Unavailable

router = APIRouter(tags=["Health"])


@router.get("/healthz", response_model=Liveness)
async def alive() -> Response:
    """200 while the process answers."""
    return JSONResponse({"Status": "Alive"})


@router.get("/readyz", response_model=Readiness)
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
            "HistoryPercent": service.history_percent,
        }
    )


@router.get("/metrics", response_class=PlainTextResponse)
async def metrics(request: Request) -> Response:
    """This node's metrics, in Prometheus's text format or as OpenMetrics."""
    encode, media_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(request.app.state.metrics.registry), media_type=media_type)
