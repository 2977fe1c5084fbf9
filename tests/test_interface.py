"""Whatever has been public stays public. tests/interface.txt lists it, and only ever grows."""

import dataclasses
import importlib
import inspect
import pkgutil

import typer

import coursework_lib
from coursework_lib.cli import app
from tests.notebooks import ROOT

PACKAGES = [m.name for m in pkgutil.iter_modules(coursework_lib.__path__) if m.name[0] != "_"]
MODULES = [*sorted(set(PACKAGES) - {"classroom", "cli"}), "teaching.check", "teaching.plots"]


def signature(name, function):
    """The positional arguments in order, and each keyword-only one on a line of its own."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    written = {p: p.name + "=" * (p.default is not p.empty) for p in parameters}
    yield f"{name}({', '.join(written[p] for p in parameters if p.kind < p.KEYWORD_ONLY)})"
    yield from (f"{name}(*, {written[p]})" for p in parameters if p.kind == p.KEYWORD_ONLY)


def surface(name, thing):
    if inspect.isfunction(thing):
        yield from signature(name, thing)
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        # Users make some classes; the others are results, of which they read the fields.
        if not dataclasses.is_dataclass(thing) or name.startswith("teaching"):
            yield from signature(name, thing)
        members = {*getattr(thing, "__dataclass_fields__", ()), *dir(thing)}
        for member in sorted(member for member in members if member[0] != "_"):
            yield from surface(f"{name}.{member}", getattr(thing, member, None))
    elif not inspect.ismodule(thing):
        yield name


def interface():
    for name in MODULES:
        module = importlib.import_module(f"coursework_lib.{name}")
        for member in module.__all__:
            yield from surface(f"{name}.{member}", getattr(module, member))
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"coursework {name} {option}" for p in command.params for option in p.opts)


def test_the_public_interface_is_the_recorded_one():
    recorded = set((ROOT / "tests/interface.txt").read_text(encoding="utf-8").splitlines())
    assert recorded - set(interface()) == set(), "Users' code needs these. Restore them."
    assert set(interface()) - recorded == set(), "If these are meant to be public, record them."
