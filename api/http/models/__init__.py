"""The JSON of the HTTP API as pydantic models, from which its OpenAPI document is made."""
