"""Finds the mutants of a source file, and rewrites it: with one of them, or with probes."""

from __future__ import annotations

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

HITS = "_mutants_hits"
"""The built-in dictionary in which a probe notes its file and line."""

_OPERATORS: dict[type[ast.AST], tuple[type[ast.AST], ...]] = {
    ast.Lt: (ast.LtE, ast.GtE),
    ast.LtE: (ast.Lt, ast.Gt),
    ast.Gt: (ast.GtE, ast.LtE),
    ast.GtE: (ast.Gt, ast.Lt),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
    ast.Is: (ast.IsNot,),
    ast.IsNot: (ast.Is,),
    ast.In: (ast.NotIn,),
    ast.NotIn: (ast.In,),
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div,),
    ast.Div: (ast.Mult,),
    ast.FloorDiv: (ast.Mult,),
    ast.Mod: (ast.FloorDiv,),
    ast.Pow: (ast.Mult,),
    ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
}
_CALLS = {"min": "max", "max": "min", "any": "all", "all": "any"}
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
_NOT_BEHAVIOUR = {"annotation", "returns", "decorator_list", "bases"}


@dataclass(frozen=True)
class Mutant:
    """Mutants are equal if they make the same change in the same function, wherever it moves."""

    file: str
    scope: str
    before: str
    after: str
    repeat: int
    """How many times the scope has had the same change already."""
    line: int = field(compare=False)
    statement_line: int = field(compare=False)
    """Of the statement whose probe shows which tests reach it; 0 if it runs on import."""

    def __str__(self) -> str:
        return f"{self.file}:{self.line} {self.scope}: {self.before}  =>  {self.after}"


@dataclass(frozen=True)
class _Site:
    node: ast.expr | ast.stmt
    scope: str
    statement_line: int


def _sites(parent: ast.AST, scope: str = "", line: int = 0, runs: bool = False) -> Iterator[_Site]:
    """`runs` says that `parent` is inside a function."""
    for name, value in ast.iter_fields(parent):
        if name in _NOT_BEHAVIOUR:
            continue
        called = runs or (name == "body" and isinstance(parent, _SCOPES[:2]))
        for node in value if isinstance(value, list) else [value]:
            if not isinstance(node, ast.AST) or _is_inert(node):
                continue
            here = node.lineno if called and isinstance(node, ast.stmt) else line
            if isinstance(node, ast.expr | ast.stmt):
                yield _Site(node, scope or "module", here)
            inner = f"{scope}.{node.name}".lstrip(".") if isinstance(node, _SCOPES) else scope
            yield from _sites(node, inner, here, called)


def _is_inert(node: ast.AST) -> bool:
    """Docstrings, and what only a type checker reads."""
    match node:
        case ast.Expr(ast.Constant()) | ast.If(test=ast.Name("TYPE_CHECKING")):
            return True
    return False


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def _expressions_for(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Compare(ops=ops):
            for index, op in enumerate(ops):
                for other in _OPERATORS[type(op)]:
                    yield _with(node, ops=[*ops[:index], other(), *ops[index + 1 :]])
        case ast.BinOp(op=op) | ast.BoolOp(op=op) | ast.AugAssign(op=op):
            yield from (_with(node, op=other()) for other in _OPERATORS.get(type(op), ()))
        case ast.UnaryOp(ast.Not() | ast.USub(), operand):
            yield operand
        case ast.Constant(bool(truth)):
            yield ast.Constant(not truth)
        case ast.Constant(int(number) | float(number)):
            yield ast.Constant(number + 1)
        case ast.Call(ast.Name(name)) if name in _CALLS:
            yield _with(node, func=ast.Name(_CALLS[name], ast.Load()))


def _statements_for(node: ast.AST) -> Iterator[ast.AST]:
    match node:
        case ast.Break():
            yield ast.Continue()
        case ast.Continue():
            yield ast.Break()
        case ast.Expr(ast.Yield() | ast.YieldFrom()):
            yield ast.parse("yield from ()").body[0]  # The function stays a generator.
        case (
            ast.Expr()
            | ast.AugAssign()
            | ast.Delete()
            | ast.Raise()
            | ast.Return(None)
            | ast.Assign([ast.Attribute() | ast.Subscript()])
        ):
            yield ast.Pass()


def _changes(file: str, tree: ast.Module) -> Iterator[tuple[Mutant, ast.AST, ast.AST]]:
    seen: Counter[tuple[str, str, str]] = Counter()
    for site in _sites(tree):
        node = site.node
        for other in (*_expressions_for(node), *_statements_for(node)):
            change = site.scope, ast.unparse(node), ast.unparse(other)
            yield Mutant(file, *change, seen[change], node.lineno, site.statement_line), node, other
            seen[change] += 1


def mutants_of(file: str, source: str) -> list[Mutant]:
    return [mutant for mutant, _, _ in _changes(file, ast.parse(source))]


def mutated(mutant: Mutant, source: str) -> str:
    tree = ast.parse(source)
    old, new = next((old, new) for m, old, new in _changes(mutant.file, tree) if m == mutant)

    class Replace(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return new if node is old else self.generic_visit(node)

    return ast.unparse(Replace().visit(tree))


def probed(file: str, source: str) -> str:
    """Each statement of a function first notes that it runs, which is far cheaper than tracing."""
    tree = ast.parse(source)
    statements = {
        site.node
        for site in _sites(tree)
        if site.statement_line and isinstance(site.node, ast.stmt)
    }

    class Probe(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST | list[ast.AST]:
            self.generic_visit(node)
            if not isinstance(node, ast.stmt) or node not in statements:
                return node
            return [ast.parse(f"{HITS}[{f'{file}:{node.lineno}'!r}] = None").body[0], node]

    return ast.unparse(Probe().generic_visit(tree))
