"""The names, signatures and flags that programs rely on.

public_api.txt only gains: a signature that grows keeps its older lines, which must still fit.
After adding, bring it up to date with ``python -P tests/test_public_api.py``.
"""

import dataclasses
import importlib
import inspect
import re
from pathlib import Path

import pytest
import typer

from orthogrid.cli import application

PINNED = Path(__file__).with_name("public_api.txt")
DOCS = Path(__file__).parent.parent / "docs"
PACKAGES = ["operators", "discrete", "discrete.continuous", "discrete.coding", "probability"]


def exported(package):
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in sorted(module.__all__)}


def signature(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return ""
    shown = [p for p in parameters if p.name != "self" and not p.name.startswith("_")]
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in shown]))


def is_ours(kind):
    return kind.__module__.partition(".")[0] in PACKAGES


def members(kind, public):
    """Return the members of a class, but for those that a public base has in the same form."""

    def written(owner):
        fields = dataclasses.fields(owner) if dataclasses.is_dataclass(owner) else ()
        names = {field.name for field in fields} | {
            name
            for base in filter(is_ours, owner.__mro__)
            for name in (*vars(base), *inspect.get_annotations(base))
        }
        found = {n: getattr(owner, n, None) for n in names if n == "__call__" or n[0] != "_"}
        methods = {n for n, v in found.items() if inspect.isfunction(v) or inspect.ismethod(v)}
        return {n + signature(v) if n in methods else n for n, v in found.items()}

    return sorted(written(kind).difference(*(written(b) for b in kind.__mro__[1:] if b in public)))


def lines():
    public = [value for package in PACKAGES for value in exported(package).values()]
    for package in PACKAGES:
        for name, value in exported(package).items():
            yield f"{package}.{name}{signature(value)}"
            if inspect.isclass(value):
                yield from (f"    .{member}" for member in members(value, public))
    for name, command in sorted(typer.main.get_command(application()).commands.items()):
        flags = [flag for p in command.params for flag in p.opts if flag.startswith("-")]
        yield " ".join(["orthogrid", name, *sorted(flags)])


def grouped(lines):
    """Return the forms of each (owner, member), in order. An owner's own member is empty."""
    forms, owner = {}, None
    for line in lines:
        name = re.match(r"orthogrid \S+|[ .\w]+", line)[0]
        owner = owner if line[0] == " " else name
        forms.setdefault((owner, name * (line[0] == " ")), []).append(line)
    return forms


def extends(new, old):
    """Say whether every use that fitted the old form fits the new one."""
    if new.startswith("orthogrid "):
        return set(old.split()) <= set(new.split())
    added = new.removeprefix(old[:-1]).strip(", )").split(", ")
    return new == old or (new.startswith(old[:-1]) and all("=" in a or "*" in a for a in added))


def test_names_signatures_and_flags_are_as_pinned():
    pinned, now = grouped(PINNED.read_text("utf-8").splitlines()), grouped(lines())
    assert {key: forms[-1:] for key, forms in pinned.items()} == now
    assert not [old for forms in pinned.values() for old in forms if not extends(forms[-1], old)]


def test_only_optional_additions_extend_a_form():
    assert extends("f(a, *, b=1)", "f(a)") and extends("orthogrid f --a --b", "orthogrid f --a")
    assert not any(extends(new, "f(a)") for new in ("f(a, b)", "f(b)", "f()", "f(ab)"))
    assert not extends("orthogrid f --b", "orthogrid f --a")


@pytest.mark.parametrize("package", PACKAGES)
def test_the_manual_names_everything_public(package):
    manual = "".join(page.read_text("utf-8") for page in DOCS.glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))
    assert sorted(set(exported(package)) - set(re.findall(r"\w+", code))) == []


@pytest.mark.parametrize("package", PACKAGES)
def test_everything_public_has_an_example(package):
    def lacks_one(value):
        is_error = inspect.isclass(value) and issubclass(value, Exception)
        return not value.__doc__ or not (is_error or ">>>" in value.__doc__)

    assert [name for name, value in exported(package).items() if lacks_one(value)] == []


if __name__ == "__main__":
    pinned, now = grouped(PINNED.read_text("utf-8").splitlines()), grouped(lines())
    assert set(pinned) <= set(now), f"these are gone: {set(pinned) - set(now)}"
    merged = (line for key in now for line in dict.fromkeys(pinned.get(key, []) + now[key]))
    PINNED.write_text("".join(f"{line}\n" for line in merged), "utf-8")
