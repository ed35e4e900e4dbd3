"""Everything that a caller can name: functions, flags, settings, routes, fields and values."""

import importlib
import inspect

from typer.main import get_command

MODULES = ("sdastar", "sdastar.solver", "sdastar.tables")
BODIES = (
    *("Problem", "Result", "Job", "JobList", "Evaluation", "Imported", "ProblemDetails"),
    *("PlacementRequest", "Placements", "Renaming", "Callback", "Readiness", "ServiceStatus"),
)


def surface(cli, settings, openapi):
    found = {f"SDASTAR_{name.upper()}" for name in settings.model_fields}
    found.update(_library(), _commands(cli), _routes(openapi))
    models = openapi["components"]["schemas"]
    for name in BODIES:
        found.update(_fields(name, models[name], models))
    return found


def _library():
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            yield f"{module.__name__}.{name}"
            if inspect.isfunction(value := getattr(module, name)):
                for place, it in enumerate(inspect.signature(value).parameters.values()):
                    position = "*" if it.kind is it.KEYWORD_ONLY else place
                    yield f"{module.__name__}.{name}({position}: {it.name})"
            fields = getattr(value, "model_fields", ())
            yield from (f"{module.__name__}.{name}.{field}" for field in fields)


def _commands(cli):
    for name, command in get_command(cli).commands.items():
        yield f"sdastar {name}"
        flags = (flag for parameter in command.params for flag in parameter.opts)
        yield from (f"sdastar {name} {flag}" for flag in flags if flag.startswith("-"))


def _routes(openapi):
    for path, operations in openapi["paths"].items():
        for method, operation in operations.items():
            form = operation.get("requestBody", {}).get("content", {}).get("multipart/form-data")
            names = [it["name"] for it in operation.get("parameters", [])]
            names += [operation["operationId"], *(form["schema"]["properties"] if form else ())]
            yield from (f"{method.upper()} {path} {name}" for name in names)


def _fields(path, schema, models):
    if (name := schema.get("$ref", "").rpartition("/")[2]) and name not in BODIES:
        yield from _fields(path, models[name], models)
    yield from (f"{path}={value}" for value in schema.get("enum", ()))
    for name, field in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from _fields(f"{path}.{name}", field, models)
    for part in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items")):
        yield from _fields(path, part, models) if part else ()
