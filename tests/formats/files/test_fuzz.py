"""Whatever a file holds, the result is a value or a refusal that is safe to print."""

import json

from hypothesis import given
from hypothesis import strategies as st

from formats.files.detect import detect
from formats.files.options import KINDS, ReadOptions
from formats.files.site_file import read_site_file
from tests.formats.files.makers import RING, RING_DEGREES, UTM, esri, kml, placemark, surpac
from tests.formats.files.surveys import SURVEY
from tests.formats.wire.samples import (
    FEATURE,
    damaged,
    document,
    every_small_change,
    mutated,
    survives,
)

POLICIES = {"speedLimit": {"type": "percent", "value": 50}, "other": {}}
ZONES = {
    "type": "FeatureCollection",
    "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},
    "features": [FEATURE | {"properties": {"name": "a", "policies": POLICIES, "note": 1}}],
}
PLACES = [document("PlaceAllV1")]


def read_every_way(data):
    survives(detect, data)
    for kind in (None, *KINDS):
        survives(read_site_file, data, [], ReadOptions(kind))


@given(st.binary() | damaged([SURVEY, json.dumps(PLACES), json.dumps(ZONES)]))
def test_random_and_damaged_bytes(data):
    read_every_way(data)


@given(
    damaged([kml(placemark("Polygon", RING_DEGREES)), surpac((1, RING))])
    | mutated([esri({"rings": [RING, RING]})]).map(lambda content: json.dumps(content).encode())
)
def test_damaged_outlines_in_other_formats(data):
    survives(read_site_file, data, [], ReadOptions(crs=UTM, policies=POLICIES))


@given(mutated([PLACES, ZONES, FEATURE, FEATURE["geometry"]]))
def test_mutated_documents(content):
    read_every_way(json.dumps(content).encode())


@given(st.text("0123456789.,'-+eE >|;[]{}°NSm=\"", max_size=12) | st.text(max_size=6))
def test_any_text_in_each_cell(text):
    header, *rows = (line.split(",") for line in SURVEY.splitlines())
    cell = '"' + text.replace('"', '""') + '"'
    varied = [[*row[:n], cell, *row[n + 1 :]] for row in rows for n in range(len(header))]
    survives(read_site_file, "\n".join(map(",".join, [header, *varied])).encode(), [])


def test_every_small_change_to_a_file():
    for variant in every_small_change(ZONES):
        survives(read_site_file, json.dumps(variant).encode(), [])
    for variant in every_small_change(PLACES):
        survives(read_site_file, json.dumps(variant).encode(), [])
