"""The route that Prometheus scrapes."""

from fastapi import APIRouter, Request, Response
from prometheus_client.exposition import choose_encoder

router = APIRouter(tags=["Health"])


@router.get("/metrics")
async def metrics(request: Request) -> Response:
    """This node's metrics, in Prometheus's text format or as OpenMetrics."""
    encode, media_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(request.app.state.metrics.registry), media_type=media_type)
