"""The site's mine grid: defining it, and showing its fit. Only a worker loads pyproj for it."""

from typing import Any

from domain.errors import Unknown
from domain.map.commands import DefineMineGrid
from domain.map.control_point import ControlPoint
from domain.site.site import Site
from formats.files.control_points import read_control_points
from formats.files.options import Grid
from service.file_worker import FileWorker
from service.service import Service
from service.writes import Outcome, Reply, Write


async def define(write: Write, crs: str | None) -> Outcome:
    points, document = await write.service.workers.of(FileWorker).call(_fit, write.body, crs)
    return await write.execute(DefineMineGrid(points), lambda _: Reply(200, document))


async def show(service: Service) -> dict[str, Any]:
    return await service.workers.of(FileWorker).call(_stored_fit)


def grid_of(site: Site) -> Grid | None:
    if not site.map.control_points:
        return None
    from formats.files.mine_grid import MineGrid

    return MineGrid(site.map.control_points)


def _fit(
    _: FileWorker, data: bytes, crs: str | None
) -> tuple[tuple[ControlPoint, ...], dict[str, Any]]:
    from formats.files.mine_grid import MineGrid

    warnings: list[str] = []
    points = read_control_points(data, warnings, crs)
    return points, MineGrid(points).document(warnings)


def _stored_fit(worker: FileWorker) -> dict[str, Any]:
    from formats.files.mine_grid import MineGrid

    if not (points := worker.site().map.control_points):
        raise Unknown("NoMineGrid", "The site has no mine grid.")
    return MineGrid(points).document([])
