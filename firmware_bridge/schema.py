"""Checked conversion between dataclasses and plain data, as msgpack, TOML and JSON hold it.

A decoded value is not yet a valid one, so everything from outside passes through `load`, which
checks it against the type hints and their `Range` and `Length` marks. Numbers must be finite.

A dataclass is a map by field name or, when `compact`, a list in field order. Compact forms are
stored and sent, so a new field goes last and has a default. A member of a union of dataclasses is
`[tag, fields]`, where the tag is its class's `TAG`. A dict with integer keys is a list of pairs.
"""

import dataclasses
import difflib
import enum
import functools
import re
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypeVar

T = TypeVar("T")
_Convert = Callable[[Any], Any]
_LARGEST = 2**63 - 1
_SHOWN_CHARS = 40  # of a value or key quoted in an error
_COMPARED_CHARS = 80  # of an unknown word, so that the search for a near one stays quick
_MAX_KEY_DIGITS = 9  # a longer key is left as text, and so refused without being converted


@dataclass(frozen=True)
class Range:
    low: float
    high: float


@dataclass(frozen=True)
class Length:
    low: int
    high: int


class SchemaError(ValueError):
    """A value that does not fit its type. `path` leads to it from the outside in."""

    def __init__(self, cause: str, *path: str) -> None:
        super().__init__(cause)
        self.cause = cause
        self.path = list(path)

    def __str__(self) -> str:
        place = "".join(step if step.startswith("[") else f".{step}" for step in self.path)
        return f"{place.removeprefix('.')}: {self.cause}" if place else self.cause


def load(kind: type[T], data: object, *, strict: bool = False) -> T:
    """Build a `kind` from either form. Unknown fields are skipped, or refused when `strict`."""
    return typing.cast(T, loader(kind, strict)(data))


def dump(value: object, *, compact: bool = False) -> Any:
    return dumper(type(value), compact)(value)


def tag(kind: type) -> str:
    """Our own formats declare theirs, so that renaming a class changes nothing. Others get the name in snake case."""
    declared: str | None = vars(kind).get("TAG")
    return declared or re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__).lower()


def suggest(word: str, choices: typing.Iterable[str]) -> str:
    """The fix for a word that is not among `choices`."""
    known = list(choices)
    close = difflib.get_close_matches(word.lower(), known, n=1) or difflib.get_close_matches(word, known, n=1)
    if close:
        return f'did you mean "{close[0]}"?'
    if not known:
        return "remove it"
    return "use one of " + ", ".join(f'"{choice}"' for choice in known)


@functools.cache
def _cached(build: Callable[[Any, bool], _Convert], kind: Any, option: bool) -> _Convert:
    return build(kind, option)


def loader(kind: Any, strict: bool = False) -> _Convert:
    """Like `load`, for any type expression."""
    return _cached(_build_loader, kind, strict)


def dumper(kind: Any, compact: bool = False) -> _Convert:
    """Like `dump`, for any type expression."""
    return _cached(_build_dumper, kind, compact)


def _shown(value: object) -> str:
    if isinstance(value, dict):
        return "a table"
    if isinstance(value, list):
        return "a list"
    text = f'"{value}"' if isinstance(value, str) else str(value)
    if len(text) <= _SHOWN_CHARS:
        return text
    return text[: _SHOWN_CHARS - len("...")] + "..."


def _is_text(kind: Any) -> bool:
    """Whether it is `str`, bare or annotated."""
    args = typing.get_args(kind)
    return kind is str or (len(args) > 0 and args[0] is str)


def _build_loader(kind: Any, strict: bool) -> _Convert:
    origin = typing.get_origin(kind)
    args = typing.get_args(kind)
    if origin is Annotated:
        return _bounded(loader(args[0], strict), args[1])
    if origin is Literal:
        return _one_of({choice: choice for choice in args})
    if origin in (types.UnionType, typing.Union):
        return _union_loader(args, strict)
    if origin is list or (origin is tuple and args[-1] is ...):
        return _sequence_loader(origin, loader(args[0], strict))
    if origin is tuple:
        return _tuple_loader([loader(arg, strict) for arg in args])
    if origin is dict:
        return _dict_loader(loader(args[0], strict), loader(args[1], strict), _is_text(args[0]))
    if dataclasses.is_dataclass(kind):
        return _dataclass_loader(kind, strict)
    if issubclass(kind, enum.Enum):
        return _one_of({member.value: member for member in kind})
    return _SCALARS[kind]


def _load_float(value: Any) -> float:
    if type(value) not in (int, float) or not -_LARGEST <= value <= _LARGEST:
        raise SchemaError(f"{_shown(value)} is not a usable number; write one like 4.5, without quotes")
    return float(value)


def _load_int(value: Any) -> int:
    if type(value) not in (int, float) or not -_LARGEST <= value <= _LARGEST or value != int(value):
        raise SchemaError(f"{_shown(value)} is not a whole number; write one like 12, without quotes")
    return int(value)


def _exactly(kind: type, wanted: str) -> _Convert:
    def convert(value: Any) -> Any:
        if type(value) is not kind:
            raise SchemaError(f"expected {wanted}, found {_shown(value)}")
        return value

    return convert


_SCALARS: dict[type, _Convert] = {
    float: _load_float,
    int: _load_int,
    bool: _exactly(bool, "true or false"),
    str: _exactly(str, "text in quotes"),
    bytes: _exactly(bytes, "bytes"),
}
_load_list = _exactly(list, "a list in [brackets]")


def _bounded(inner: _Convert, bound: Range | Length) -> _Convert:
    def convert_number(value: Any) -> Any:
        number = inner(value)
        if not bound.low <= number <= bound.high:
            raise SchemaError(f"{value} is out of range; use {bound.low:g} to {bound.high:g}")
        return number

    def convert_sized(value: Any) -> Any:
        if isinstance(value, str | bytes | list | dict) and not bound.low <= len(value) <= bound.high:
            unit = "characters" if isinstance(value, str) else "entries"
            raise SchemaError(f"has {len(value)} {unit}; give {bound.low} to {bound.high}")
        return inner(value)

    return convert_number if isinstance(bound, Range) else convert_sized


def _one_of(choices: dict[str, Any]) -> _Convert:
    def convert(value: Any) -> Any:
        if type(value) is not str or value not in choices:
            raise SchemaError(f"{_shown(value)} is not known; {suggest(str(value)[:_COMPARED_CHARS], choices)}")
        return choices[value]

    return convert


def _union_loader(members: tuple[Any, ...], strict: bool) -> _Convert:
    present = [member for member in members if member is not types.NoneType]
    if len(present) < len(members):
        inner = loader(present[0], strict) if len(present) == 1 else _union_loader(tuple(present), strict)
        return lambda value: None if value is None else inner(value)
    choose = _one_of({tag(member): loader(member, strict) for member in members})

    def convert(value: Any) -> Any:
        if type(value) is not list or len(value) != 2:
            raise SchemaError(f"expected [type, fields], found {_shown(value)}")
        name, fields = value
        load_member = choose(name)
        return load_member(fields)

    return convert


def _label(index: int, item: object) -> str:
    """People find an entry by its name or number sooner than by its position."""
    if isinstance(item, dict):
        if isinstance(item.get("name"), str | int):
            return f"[{_shown(item['name'])}]"
        if isinstance(item.get("number"), str | int):
            return f"[number {_shown(item['number'])}]"
    return f"[{index}]"


def _sequence_loader(container: Any, inner: _Convert) -> _Convert:
    def convert(value: Any) -> Any:
        items: list[Any] = []
        for item in _load_list(value):
            try:
                items.append(inner(item))
            except SchemaError as error:
                error.path.insert(0, _label(len(items), item))
                raise
        return container(items)

    return convert


def _tuple_loader(parts: list[_Convert]) -> _Convert:
    def convert(value: Any) -> Any:
        if len(_load_list(value)) != len(parts):
            raise SchemaError(f"has {len(value)} entries; give {len(parts)}")
        return tuple([part(item) for part, item in zip(parts, value, strict=True)])

    return convert


def _dict_loader(load_key: _Convert, load_value: _Convert, text_keys: bool) -> _Convert:
    load_pairs = _sequence_loader(list, _tuple_loader([_same, _same]))

    def convert(value: Any) -> Any:
        if type(value) is not dict and (text_keys or type(value) is not list):
            raise SchemaError(f"expected a table, found {_shown(value)}")
        result = {}
        pairs = value.items() if type(value) is dict else load_pairs(value)
        for key, item in pairs:
            try:
                # TOML and JSON keys are always text.
                numeric = not text_keys and type(key) is str and key.isdecimal() and len(key) <= _MAX_KEY_DIGITS
                loaded = load_key(int(key) if numeric else key)
                if loaded in result:
                    raise SchemaError("is given twice; remove one")
                result[loaded] = load_value(item)
            except SchemaError as error:
                error.path.insert(0, str(key)[:_SHOWN_CHARS])
                raise
        return result

    return convert


def _fields(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def _dataclass_loader(kind: Any, strict: bool) -> _Convert:
    loaders = {name: loader(hint, strict) for name, hint in _fields(kind).items()}
    may_be_none = {name for name, hint in _fields(kind).items() if type(None) in typing.get_args(hint)}
    required = [
        field.name
        for field in dataclasses.fields(kind)
        if field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING
    ]

    def convert(value: Any) -> Any:
        if type(value) is list and not strict:
            value = dict(zip(loaders, value, strict=False))
        elif type(value) is not dict:
            raise SchemaError(f"expected a table, found {_shown(value)}")
        fields = {}
        for name, item in value.items():
            if name in loaders:
                try:
                    fields[name] = loaders[name](item)
                except SchemaError as error:
                    error.path.insert(0, name)
                    raise
            elif strict:
                word = name[:_COMPARED_CHARS]
                raise SchemaError(f"unknown key; {suggest(word, loaders)}", word)
        for name in required:
            if name in may_be_none:
                fields.setdefault(name, None)  # `dump` leaves a None out
            elif name not in fields:
                raise SchemaError("is missing; add it", name)
        return kind(**fields)

    return convert


def _same(value: Any) -> Any:
    return value


def _build_dumper(kind: Any, compact: bool) -> _Convert:
    origin = typing.get_origin(kind)
    args = typing.get_args(kind)
    if origin is Annotated:
        return dumper(args[0], compact)
    if origin in (types.UnionType, typing.Union):
        return _union_dumper([arg for arg in args if arg is not types.NoneType], compact)
    if origin is list or (origin is tuple and args[-1] is ...):
        inner = dumper(args[0], compact)
        if inner is _same:
            return list
        return lambda value: [inner(item) for item in value]
    if origin is tuple:
        parts = [dumper(arg, compact) for arg in args]
        return lambda value: [part(item) for part, item in zip(parts, value, strict=True)]
    if origin is dict:
        inner = dumper(args[1], compact)
        if _is_text(args[0]):
            return lambda value: {key: inner(item) for key, item in value.items()}
        return lambda value: [[key, inner(item)] for key, item in value.items()]
    if dataclasses.is_dataclass(kind):
        return _dataclass_dumper(kind, compact)
    if origin is None and issubclass(kind, enum.Enum):
        return lambda value: value.value
    return _same


def _dataclass_dumper(kind: Any, compact: bool) -> _Convert:
    fields = [(name, dumper(hint, compact)) for name, hint in _fields(kind).items()]

    def as_list(value: Any) -> list[Any]:
        return [convert(getattr(value, name)) for name, convert in fields]

    def as_map(value: Any) -> dict[str, Any]:
        given = {}
        for name, convert in fields:
            item = getattr(value, name)
            if item is not None:
                given[name] = convert(item)
        return given

    return as_list if compact else as_map


def _union_dumper(members: list[Any], compact: bool) -> _Convert:
    if len(members) == 1:
        inner = dumper(members[0], compact)
        return lambda value: None if value is None else inner(value)
    tagged = {member: (tag(member), dumper(member, compact)) for member in members}

    def convert(value: Any) -> Any:
        if value is None:
            return None
        name, inner = tagged[type(value)]
        return [name, inner(value)]

    return convert
