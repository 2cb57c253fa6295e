"""Reads an OpenMines configuration file, keeping the parts that the simulator uses."""

import json
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError, model_validator

from haulspot.simulator.options import MAX_TRUCKS, SimulationError

_MAX_BYTES = 2**20
_FAULTS_SHOWN = 8

Name = Annotated[str, Field(min_length=1, max_length=100)]
Amount = Annotated[float, Field(ge=0.001, le=10_000)]
Kilometres = Annotated[float, Field(ge=0, le=1_000)]


class _Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, str_strip_whitespace=True)


class _Named(_Part):
    name: Name


class Trucks(_Part):
    type: Name
    count: Annotated[int, Field(ge=0, le=MAX_TRUCKS)]
    capacity: Amount
    speed: Amount


class ChargingSite(_Part):
    trucks: list[Trucks]


class Shovel(_Named):
    tons: Amount
    cycle_time: Amount


class LoadSite(_Named):
    shovels: Annotated[list[Shovel], Field(min_length=1)]


class Dumpers(_Part):
    count: Annotated[int, Field(ge=1, le=200)]
    cycle_time: Amount


class DumpSite(_Named):
    dumpers: Annotated[list[Dumpers], Field(min_length=1)]


class Road(_Part):
    """Both matrices have a row for each load site and a column for each dump site."""

    l2d_road_matrix: list[list[Kilometres]] = Field(
        validation_alias=AliasChoices("l2d_road_matrix", "road_matrix")
    )
    d2l_road_matrix: list[list[Kilometres]] = Field(
        validation_alias=AliasChoices("d2l_road_matrix", "road_matrix")
    )
    charging_to_load_road_matrix: list[Kilometres]


class Scenario(_Part):
    mine: _Named
    charging_site: ChargingSite
    load_sites: Annotated[list[LoadSite], Field(min_length=1)]
    dump_sites: Annotated[list[DumpSite], Field(min_length=1)]
    road: Road

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        trucks = sum(kind.count for kind in self.charging_site.trucks)
        if not 1 <= trucks <= MAX_TRUCKS:
            raise ValueError(f"charging_site.trucks: {trucks} trucks; give 1 to {MAX_TRUCKS}")
        loads, dumps = len(self.load_sites), len(self.dump_sites)
        for name in ("l2d_road_matrix", "d2l_road_matrix"):
            if [len(row) for row in getattr(self.road, name)] != [dumps] * loads:
                raise ValueError(
                    f"road.{name}: needs {loads} rows (load sites) of {dumps} numbers (dump sites)"
                )
        if len(self.road.charging_to_load_road_matrix) != loads:
            raise ValueError(f"road.charging_to_load_road_matrix: needs {loads} numbers")
        return self


def read_scenario(file: Path) -> Scenario:
    document = _read_json(file)
    if not isinstance(document, dict):
        raise SimulationError(f"{file} is not an OpenMines configuration: it holds no JSON object.")
    try:
        return Scenario.model_validate(document)
    except ValidationError as error:
        faults = [
            f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"
            if fault["loc"]
            else fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        ]
        if len(faults) > _FAULTS_SHOWN:
            faults[_FAULTS_SHOWN:] = [f"and {len(faults) - _FAULTS_SHOWN} more"]
        heading = f"{file} is not a usable OpenMines configuration:"
        raise SimulationError("\n  ".join([heading, *faults])) from None


def _read_json(file: Path) -> Any:
    try:
        with file.open("rb") as stream:
            data = stream.read(_MAX_BYTES + 1)
    except OSError as error:
        raise SimulationError(f"Cannot read {file}: {error.strerror}.") from None
    if len(data) > _MAX_BYTES:
        raise SimulationError(f"{file} is over 1 MiB, the limit for a scenario.")
    try:
        # Given bytes, json detects UTF-8, UTF-16 and UTF-32, with or without a byte-order mark.
        return json.loads(data)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise SimulationError(
            f"{file}, line {line}: the text is not valid {error.encoding.upper()}. "
            "Save the file as UTF-8."
        ) from None
    except json.JSONDecodeError as error:
        if not error.doc.strip():
            raise SimulationError(f"{file} is empty.") from None
        raise SimulationError(
            f"{file}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})."
        ) from None
    except (RecursionError, ValueError):
        raise SimulationError(f"{file} is nested too deeply or holds an endless number.") from None
