"""What dispatch knows of the site map: its revision, ways and georeference."""
