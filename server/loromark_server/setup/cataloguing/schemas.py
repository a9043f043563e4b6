"""Checks a tool's arguments, or its result, against its schema."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import jsonschema
import referencing

# The others are checked only where an optional package happens to be installed.
_FORMATS = jsonschema.FormatChecker(("date", "email", "ipv4", "ipv6", "uuid"))


def misfit(value: Any, schema: Mapping[str, Any]) -> str | None:
    """What the schema has against the value. One that cannot be read has nothing."""
    try:
        dialect = jsonschema.validators.validator_for(schema, jsonschema.Draft202012Validator)
        # An empty registry keeps a remote $ref from being fetched.
        validator = dialect(schema, registry=referencing.Registry(), format_checker=_FORMATS)
        error = jsonschema.exceptions.best_match(validator.iter_errors(value))
    except Exception:  # A malformed schema fails in any way at all. The upstream is the judge.
        return None
    if error is None:
        return None
    return f"{error.path[0]}: {error.message}" if error.path else str(error.message)
