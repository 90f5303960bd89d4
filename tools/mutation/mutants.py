"""Makes the mutants of a source file: cosmic-ray's changes of operators and numbers, and removals of our own.

Each function is mutated as `ast.unparse` writes it, so comments and line breaks never change a mutant's name.
"""

import ast
import builtins
import copy
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from difflib import ndiff
from functools import partial
from itertools import count
from types import CodeType

from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

# The slips that a person might make. Most of cosmic-ray's others, such as << for +, only crash.
_COMPARISONS = {
    "Lt": ("LtE", "GtE"),
    "LtE": ("Lt", "Gt"),
    "Gt": ("GtE", "LtE"),
    "GtE": ("Gt", "Lt"),
    "Eq": ("NotEq", "LtE", "GtE"),
    "NotEq": ("Eq", "Lt", "Gt"),
    "Is": ("IsNot",),
    "IsNot": ("Is",),
}
_ARITHMETIC = ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul", "Div_FloorDiv", "FloorDiv_Mul", "Mod_Add", "Pow_Mul")
_OPERATORS = (
    *(f"ReplaceComparisonOperator_{old}_{new}" for old, news in _COMPARISONS.items() for new in news),
    *(f"ReplaceBinaryOperator_{change}" for change in _ARITHMETIC),
    "ReplaceUnaryOperator_Delete_Not",
    "ReplaceUnaryOperator_Delete_USub",
    "AddNot",
    "ReplaceTrueWithFalse",
    "ReplaceFalseWithTrue",
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceBreakWithContinue",
    "ReplaceContinueWithBreak",
    "NumberReplacer",
    "ZeroIterationForLoop",
)
_OPPOSITES = {"min": "max", "max": "min", "any": "all", "all": "any"}
_ONLY_TIDY = ("abs", "sorted")  # calls that can be left out with no crash


@dataclass(frozen=True)
class Change:
    where: str  # the function, constant or field
    was: str
    now: str


@dataclass(frozen=True)
class Mutant:
    change: Change
    line: int  # where its function starts
    code: CodeType  # the whole module


def mutants(source: str, filename: str, only: Collection[str] = ()) -> Iterator[Mutant]:
    """Of every function, constant and field in the source, or only of those that are named."""
    module = ast.parse(source)
    pieces = list(_pieces(module.body))
    if missing := set(only) - {where for where, _, _ in pieces}:
        raise LookupError(f"{filename} has no {', '.join(sorted(missing))}")
    for where, body, index in pieces:
        if only and where not in only:
            continue
        piece = body[index]
        original = ast.unparse(piece)
        seen = {original}
        for text in (*_replacements(original), *_removals(original)):
            (mutated,) = ast.parse(text).body
            plain = ast.unparse(mutated)
            if plain in seen:
                continue
            seen.add(plain)
            body[index] = mutated
            yield Mutant(_change(where, original, plain), piece.lineno, compile(module, filename, "exec"))
        body[index] = piece


def _pieces(body: list[ast.stmt], prefix: str = "") -> Iterator[tuple[str, list[ast.stmt], int]]:
    """The name of each, the body that holds it, and its place there."""
    for index, statement in enumerate(body):
        match statement:
            case ast.ClassDef(name=name):
                yield from _pieces(statement.body, f"{prefix}{name}.")
            case ast.FunctionDef(name=name) | ast.Assign(targets=[ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                yield prefix + name, body, index


def _change(where: str, original: str, mutated: str) -> Change:
    lines = list(ndiff(original.splitlines(), mutated.splitlines()))
    was = "; ".join(line[1:].strip() for line in lines if line.startswith("-"))
    now = "; ".join(line[1:].strip() for line in lines if line.startswith("+"))
    return Change(where, was, now)


def _replacements(text: str) -> Iterator[str]:
    for name in _OPERATORS:
        operator = get_operator(f"core/{name}")()
        for occurrence in count():
            mutated = mutate_code(text + "\n", operator, occurrence)
            if mutated is None:
                break
            if mutated.count("/,") == text.count("/,"):  # cosmic-ray takes the bare * of a signature for a product
                yield mutated


def _removals(text: str) -> Iterator[str]:
    """A check is more often lost than miswritten, and cosmic-ray takes nothing away."""
    (piece,) = ast.parse(text).body
    last = piece.body[-1] if isinstance(piece, ast.FunctionDef) else piece  # without it, a function only returns None
    for node, put in _places(piece):
        if node is last:
            continue
        for lesser in _lesser(node):
            put(lesser)
            yield ast.unparse(piece)
        put(node)


def _places(parent: ast.AST) -> Iterator[tuple[ast.AST, Callable[[ast.AST], None]]]:
    """Every node that is not in a type annotation, with a function that puts another in its place."""
    if isinstance(parent, ast.Subscript) and isinstance(parent.slice, ast.Tuple):
        return  # a type, such as dict[int, str]
    for name, value in ast.iter_fields(parent):
        if isinstance(value, list):
            for index, child in enumerate(value):
                if isinstance(child, ast.AST):
                    yield child, partial(value.__setitem__, index)
                    yield from _places(child)
        elif isinstance(value, ast.AST) and name not in ("annotation", "returns"):
            yield value, partial(setattr, parent, name)
            yield from _places(value)


def _lesser(node: ast.AST) -> Iterator[ast.AST]:
    """The node, with one part of it gone."""
    match node:
        case ast.Expr(ast.Constant()):
            return  # a docstring
        case ast.Expr() | ast.Assign() | ast.AugAssign() | ast.Return() | ast.Continue() | ast.Break() | ast.Raise():
            yield ast.Pass()
        case ast.If():
            yield _with(node, test=ast.Constant(True))
        case ast.IfExp():
            yield node.body
            yield node.orelse
        case ast.comprehension(ifs=[_, *_]):
            yield _with(node, ifs=[])
        case ast.BoolOp():
            for index in range(len(node.values)):
                yield _with(node, values=_without(node.values, index))
        case ast.Tuple(ctx=ast.Load()) | ast.List(ctx=ast.Load()):
            for index in range(len(node.elts)):
                yield _with(node, elts=_without(node.elts, index))
        case ast.Dict():
            for index in range(len(node.keys)):
                yield _with(node, keys=_without(node.keys, index), values=_without(node.values, index))
        case ast.Call(ast.Name(name), [argument]) if name in _ONLY_TIDY:
            yield argument
        case ast.Call(ast.Name(name)) if name in _OPPOSITES:
            yield _with(node, func=ast.Name(_OPPOSITES[name]))
        case ast.Call(ast.Name(name)) if hasattr(builtins, name):
            return
        case ast.Call():
            yield from _with_an_empty_argument(node)


def _with_an_empty_argument(call: ast.Call) -> Iterator[ast.AST]:
    for index, argument in enumerate(call.args):
        if isinstance(argument, ast.Name | ast.Attribute):
            for empty in (ast.Constant(None), ast.Tuple([])):
                yield _with(call, args=[*call.args[:index], empty, *call.args[index + 1 :]])


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _without(items: Sequence[object], index: int) -> list[object]:
    return [*items[:index], *items[index + 1 :]]
