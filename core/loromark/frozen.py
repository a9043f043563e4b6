"""Frozen dataclasses without the import of `dataclasses`, which took a fifth of the relay's start.

The functions of that module still take them, since programs may hand it a `Probe` or a `Behavior`.
"""

from __future__ import annotations

from functools import cache
from operator import attrgetter
from typing import Any, ClassVar, NoReturn, TypeVar, dataclass_transform

T = TypeVar("T", bound="Frozen")


class _DataclassFields:
    def __get__(self, instance: object, owner: type[Frozen]) -> Any:
        return _dataclass_fields(owner.__match_args__, owner._shown)


@dataclass_transform(frozen_default=True)
class Frozen:
    """The annotations are the fields. A repr omits the `hidden`, and equality the `uncompared`."""

    __match_args__: ClassVar[tuple[str, ...]]
    _required: ClassVar[frozenset[str]]
    _shown: ClassVar[tuple[str, ...]]
    _identity: ClassVar[attrgetter[Any]]
    __dataclass_fields__ = _DataclassFields()

    def __init_subclass__(cls, hidden: str = "", uncompared: str = "") -> None:
        if cls.__base__ is not Frozen:
            return
        names = tuple(cls.__annotations__)
        assert set(f"{hidden} {uncompared}".split()) <= set(names)
        cls.__match_args__ = names  # type: ignore[misc]
        cls._required = frozenset(names).difference(vars(cls))
        cls._shown = tuple(name for name in names if name not in hidden.split())
        cls._identity = attrgetter(*(name for name in names if name not in uncompared.split()))

    def __init__(self, *values: Any, **named: Any) -> None:
        fields, names = vars(self), self.__match_args__
        fields.update(zip(names, values, strict=False), **named)
        surplus = len(values) + len(named) > len(fields) or named.keys() - names
        if surplus or not fields.keys() >= self._required:
            raise TypeError(f"{type(self).__name__} takes {', '.join(names)}")
        self.__post_init__()

    def __post_init__(self) -> None:
        """Check the fields."""

    def __setattr__(self, name: str, *value: object) -> NoReturn:
        from dataclasses import FrozenInstanceError

        raise FrozenInstanceError(f"cannot change the field {name!r}")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return NotImplemented
        return bool(self._identity(self) == self._identity(other))

    def __hash__(self) -> int:
        return hash(self._identity(self))

    def __repr__(self) -> str:
        fields = (f"{name}={getattr(self, name)!r}" for name in self._shown)
        return f"{type(self).__name__}({', '.join(fields)})"


def replace(value: T, /, **changes: Any) -> T:
    return type(value)(**{name: getattr(value, name) for name in value.__match_args__} | changes)


@cache
def _dataclass_fields(names: tuple[str, ...], shown: tuple[str, ...]) -> dict[str, Any]:
    import dataclasses

    fields = [(name, Any, dataclasses.field(repr=name in shown)) for name in names]
    return {each.name: each for each in dataclasses.fields(dataclasses.make_dataclass("_", fields))}
