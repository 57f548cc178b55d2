"""Bases of the models that cross the API. Importing a model never loads the engine or FastAPI."""

from pydantic import BaseModel, ConfigDict


class RequestModel(BaseModel):
    """Refuses unknown fields, NaN and infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class ResponseModel(BaseModel):
    """Ignores unknown fields, so that an older client reads a newer server's answers."""

    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)
