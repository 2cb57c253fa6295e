"""A small survey: a primary queue, a staging queue and a spot."""

SURVEY = """\
Type,PlaceId,Latitude,Longitude,Elevation,Heading,Capacity,LinkWayId,ParentQueueId,Action,PlaceIO,\
Origin,OwnerWayId,ServiceChain
Spot,30,-23.361201,119.731402,512.5,90,,,,DumpCrusher,BackIn,Axle,900,700 > 10 > 20
Primary,10,-23.361201,119.731402,512.5,90,4,700,,,,,,
Staging,20,-23.361201,119.731402,512.5,90,1,,10,,,,,
"""
