"""The field names of records, which the type checker cannot see."""

import ast
import functools
import importlib
import pkgutil
from pathlib import Path

import numba
import numpy as np
import pytest
from numba.extending import is_jitted

import sdastar
from sdastar import engines
from sdastar.evaluation import simulation

MODULES = {
    each.name: importlib.import_module(each.name)
    for package in (engines, simulation)
    for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
}


def tree_of(name):
    return ast.parse(Path(MODULES[name].__file__).read_text())


def folder_of(module):
    return module.removeprefix("sdastar.engines.").partition(".")[0]


@functools.cache
def fields_in_reach(folder):
    """Of the record types in an engine's folder, and in the folders from which it imports."""
    trees = (tree_of(name) for name in MODULES if folder_of(name) == folder)
    imports = (node for tree in trees for node in ast.walk(tree) if type(node) is ast.ImportFrom)
    folders = {folder, *(folder_of(node.module) for node in imports)}
    values = (it for n in MODULES if folder_of(n) in folders for it in vars(MODULES[n]).values())
    return {field for it in values if isinstance(it, np.dtype) for field in it.names or ()}


def names_read(tree):
    """Each `array["name"]`, `array[["name", …]]` and `for name in ("name", …)`, with its line."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Subscript):
            parts = node.slice.elts if isinstance(node.slice, ast.List) else [node.slice]
        elif isinstance(node, ast.For | ast.comprehension) and ast.unparse(node.target) == "name":
            parts = getattr(node.iter, "elts", [])
        else:
            continue
        for part in parts:
            # A name with a capital is a type, as in `list["Range"]`.
            if isinstance(getattr(part, "value", None), str) and part.value.islower():
                yield part.value, part.lineno


def test_each_field_that_is_read_by_name_exists():
    read = [(name, *each) for name in MODULES for each in names_read(tree_of(name))]

    assert [each for each in read if each[1] not in fields_in_reach(folder_of(each[0]))] == []


def test_a_misspelt_field_would_be_found():
    source = 'labels["cots"][0] = modes[["run", "varaince"]]'
    known = fields_in_reach("exact")

    assert {field for field, _ in names_read(ast.parse(source))} - known == {"cots", "varaince"}


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")
def test_the_warm_up_compiles_every_kernel_and_so_checks_its_fields():
    """A kernel that is loaded from the cache was compiled together with all that it calls."""
    sdastar.warm_up()
    values = (value for module in MODULES.values() for value in vars(module).values())
    kernels = {value for value in values if is_jitted(value)}
    checked, waiting = set(), [kernel for kernel in kernels if kernel.signatures]
    while waiting:
        checked.add(kernel := waiting.pop())
        scope = kernel.py_func.__globals__
        called = (scope.get(name) for name in kernel.py_func.__code__.co_names)
        waiting += [each for each in called if is_jitted(each) and each not in checked]

    assert sorted(kernel.py_func.__name__ for kernel in kernels - checked) == []


def kernels_named(node, module):
    """Those that this code names outside any kernel."""
    scope = vars(module)
    if isinstance(node, ast.FunctionDef) and is_jitted(scope.get(node.name)):
        return
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
        yield from filter(is_jitted, [scope.get(node.id)])
    if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        yield from filter(is_jitted, [getattr(scope.get(node.value.id), node.attr, None)])
    for child in ast.iter_child_nodes(node):
        yield from kernels_named(child, module)


@pytest.mark.skipif(numba.config.DISABLE_JIT, reason="Nothing is compiled.")
def test_the_warm_up_calls_each_kernel_that_python_calls():
    """To be compiled into another kernel is not enough: a search would wait for its own copy."""
    sdastar.warm_up()
    named = {it for name in MODULES for it in kernels_named(tree_of(name), MODULES[name])}

    assert len(named) > 30
    assert sorted(kernel.py_func.__name__ for kernel in named if not kernel.signatures) == []
