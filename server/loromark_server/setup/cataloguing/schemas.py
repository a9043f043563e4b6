"""Checks arguments against a tool's input schema."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jsonschema
import referencing


def misfit(arguments: Mapping[str, Any], schema: Mapping[str, Any]) -> str | None:
    """What the schema has against the arguments. One that cannot be read has nothing."""
    try:
        dialect = jsonschema.validators.validator_for(schema, jsonschema.Draft202012Validator)
        # An empty registry keeps a remote $ref from being fetched.
        validator = dialect(schema, registry=referencing.Registry())
        error = jsonschema.exceptions.best_match(validator.iter_errors(dict(arguments)))
    except Exception:  # A malformed schema fails in any way at all. The upstream is the judge.
        return None
    if error is None:
        return None
    return f"{error.path[0]}: {error.message}" if error.path else str(error.message)
