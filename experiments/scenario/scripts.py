"""Takes a class out of a script without running the script.

Importing a script that has no main guard would start its experiments again, and whatever else it does. So only its
*definitions* are used: the imports, functions, classes and assignments without a call at its top level. Of those, only
the ones that the class refers to are kept, directly or through one another.
"""

import ast
import dis
from collections.abc import Iterator
from pathlib import Path
from types import CodeType

_MAIN_GUARDS = ("__name__ == '__main__'", "'__main__' == __name__")


def compile_definitions(text: bytes, path: Path, class_name: str) -> CodeType:
    """Compile those definitions of a script that the class `class_name` needs, in the script's order."""
    definitions = [statement for statement in ast.parse(text, str(path)).body if _is_definition(statement)]
    needed = {class_name.partition(".")[0], "*"}
    while True:
        kept = [statement for statement in definitions if needed & _names_bound_by(statement)]
        code = compile(ast.Module(kept, type_ignores=[]), str(path), "exec")
        used = set(_globals_used_by(code))
        if used <= needed:
            return code
        needed |= used


def is_safe_to_import(text: bytes) -> bool:
    """Tell whether a script holds nothing but definitions outside its main guard."""
    return all(_is_definition(statement) or _is_main_guard(statement) for statement in ast.parse(text).body)


def _is_definition(statement: ast.stmt) -> bool:
    match statement:
        case ast.Import() | ast.ImportFrom(level=0) | ast.FunctionDef() | ast.ClassDef() | ast.Expr(ast.Constant()):
            return True
        case ast.Assign() | ast.AnnAssign():
            return bool(_names_bound_by(statement)) and not any(isinstance(n, ast.Call) for n in ast.walk(statement))
    return False


def _is_main_guard(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) in _MAIN_GUARDS and not statement.orelse


def _names_bound_by(statement: ast.stmt) -> set[str]:
    """Return the names that a definition binds. "*" stands for an import that may bear on any other statement."""
    match statement:
        case ast.ImportFrom(module="__future__"):
            return {"*"}
        case ast.Import(names=aliases) | ast.ImportFrom(names=aliases):
            return {alias.asname or alias.name.partition(".")[0] for alias in aliases}
        case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
            return {name}
    return {node.id for node in ast.walk(statement) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}


def _globals_used_by(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals_used_by(constant)
