"""A place's name in Spot V2: a version 8 UUID that spells out its 64-bit `PlaceId`."""

_PREFIX = "6861756c-7370-80"  # "haulsp", then the version digit


def place_uuid(place_id: int) -> str:
    digits = f"{place_id:016x}"
    return f"{_PREFIX}{digits[:2]}-80{digits[2:4]}-{digits[4:]}"


def place_id_of(uuid: str) -> int:
    """The `PlaceId` behind a lower-case UUID, or 0, which no place has."""
    if not (uuid.startswith(_PREFIX) and uuid[18:21] == "-80"):
        return 0
    return int(uuid[16:18] + uuid[21:23] + uuid[24:], 16)
