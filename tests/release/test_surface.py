"""What a user's programs may rely on. `python -m tests.release.test_surface` prints it."""

import inspect
import re
from pathlib import Path

import typer

import scengen
import scengen.analytics
from scengen.cli.main import app
from scengen.config.schema import Config
from scengen.products.catalogue import TYPES
from scengen.store.runs import RUN_COLUMNS
from scengen.store.tables import DERIVED, MONTHLY, SPANNING

HERE = Path(__file__).parent


def _commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"scengen {name}"
        for position, parameter in enumerate(command.params):
            is_argument = parameter.param_type_name == "argument"
            labels = [f"argument {position + 1}"] if is_argument else parameter.opts
            yield from (f"scengen {name} {label}" for label in labels)


def _python(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing):
        parameters = [p for p in inspect.signature(thing).parameters.values() if p.name != "self"]
        for position, parameter in enumerate(parameters):
            place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else position + 1
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"python {name} {place} {parameter.name}{default}"
    elif inspect.isclass(thing):
        for member, value in vars(thing).items():
            if not member.startswith("_") or (member == "__init__" and thing is not scengen.Results):
                yield from _python(f"{name}.{member}", value)


def _config(name, schema, definitions):
    if "$ref" in schema:
        yield from _config(name, definitions[schema["$ref"].rsplit("/", 1)[1]], definitions)
    for option in (*schema.get("anyOf", ()), *schema.get("oneOf", ()), schema.get("items", {})):
        yield from _config(name, option, definitions) if option else ()
    if isinstance(schema.get("additionalProperties"), dict):
        yield from _config(f"{name}.*", schema["additionalProperties"], definitions)
    yield from (
        f"config {name[1:]}: {value}" for value in schema.get("enum", [schema["const"]] if "const" in schema else ())
    )
    for key, inner in schema.get("properties", {}).items():
        default = inner.get("default")
        yield f"config {name}.{key}".replace(" .", " ") + (
            f" = {default}" if isinstance(default, str | int | float) else ""
        )
        yield from _config(f"{name}.{key}", inner, definitions)


def surface():
    schema = Config.model_json_schema()
    lines = {*_commands(), *_config("", schema, schema["$defs"]), *(f"trade type: {name}" for name in TYPES)}
    for module in (scengen, scengen.analytics):
        lines.update(*(_python(f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__))
    tables = {name: columns for name, (_, columns) in (MONTHLY | SPANNING).items()} | DERIVED
    tables["runs"] = " ".join(RUN_COLUMNS)
    return lines | {f"table {name} {column}" for name, columns in tables.items() for column in columns.split()}


def test_nothing_released_is_gone_and_nothing_is_added_by_accident():
    released, current = set((HERE / "surface.txt").read_text().splitlines()), surface()
    assert not released - current, "programs written against a release would break"
    assert not current - released, "add these to surface.txt only if they can be kept for good"


def test_the_manual_names_all_of_it():
    manual = " ".join(page.read_text("utf-8") for page in (HERE.parents[1] / "docs").rglob("*.md"))
    lines = [line.split(" = ")[0].split() for line in surface() if " argument " not in line]
    values = {words[-1] for words in lines if words[1].endswith(":")}
    names = {words[-1].rsplit(".")[-1] for words in lines if words[0] != "python" or len(words) == 2} - values
    assert not {name for name in names - {"__init__"} if not is_named(name, manual)}
    assert not {value for value in values if not re.search(rf"(?<![\w-]){re.escape(value)}(?![\w-])", manual)}


def is_named(name, manual):
    """As a whole word, and as code: between backticks, or in a block."""
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))
    return bool(re.search(rf"(?<![\w-]){re.escape(name)}(?![\w-])", code))


def test_part_of_a_word_or_of_prose_names_nothing():
    manual = "The fit is in `lifetime_epe`, under `--as-of`."
    assert [name for name in ("fit", "epe", "--as", "lifetime_epe") if is_named(name, manual)] == ["lifetime_epe"]


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
