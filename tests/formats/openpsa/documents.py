"""Open-PSA text for tests, and what SCRAM makes of a file."""

import re
import shutil
import subprocess

import pytest

import ramesu

TIME = "<system-mission-time/>"

needs_scram = pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")


def tag(name, /, *parts, **attributes):
    """An element. Numbers among its parts become floats."""
    opening = "".join([name, *(f' {key}="{value}"' for key, value in attributes.items())])
    body = "".join(part if isinstance(part, str) else f'<float value="{part}"/>' for part in parts)
    return f"<{opening}>{body}</{name}>" if parts else f"<{opening}/>"


def define(kind, name, /, *parts, **attributes):
    return tag(f"define-{kind}", *parts, name=name, **attributes)


def event(name):
    return tag("event", name=name)


def parameter(name):
    return tag("parameter", name=name)


def document(*definitions):
    """The first definition stands in line 3, and each further one in the next."""
    return "\n".join(["<opsa-mef>", '<define-fault-tree name="tree">', *definitions, "</define-fault-tree></opsa-mef>"])


def single(expression, *others):
    """A tree that is one basic event, defined in line 4."""
    return document(define("gate", "top", event("a")), define("basic-event", "a", expression), *others)


def group(model, factors, distribution, first=1):
    return define(
        "CCF-group",
        "pumps",
        tag("members", *(tag("basic-event", name=name) for name in "abc")),
        tag("distribution", distribution),
        tag("factors", *(tag("factor", factor, level=level) for level, factor in enumerate(factors, first))),
        model=model,
    )


def load(folder, text, **overrides):
    (folder / "tree.xml").write_text(text, encoding="utf-8")
    return ramesu.load(folder / "tree.xml", **overrides)


def unavailability(model, time=None, output="failure"):
    return float(ramesu.solve(model, mission=time, at=[time or 0], rtol=1e-9)[output].probability[0])


def scram(folder, text, time=None):
    """Each top gate's probability, to six digits."""
    (folder / "peer.xml").write_text(text, encoding="utf-8")
    options = ["--bdd", "--probability", "true", "--ccf", "true", "--mission-time", str(time or 1)]
    run = subprocess.run(["scram", *options, folder / "peer.xml"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    found = re.findall(r'<sum-of-products name="([^"]+)"[^>]* probability="([^"]+)"', run.stdout)
    return {name: float(value) for name, value in found}
