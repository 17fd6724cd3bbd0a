"""Makes the text of docs/reference.md from the docstrings."""

import ast
import inspect
import re
import textwrap
from pathlib import Path

import rvaudit

PAGE = Path(__file__).parents[1] / "reference.md"
MODULES = ("adapters", "analysis", "checks", "samplers", "estimators")
#: Classes whose methods get entries of their own. The others' examples show theirs.
WITH_METHODS = ("Target", "Suite")
INTRODUCTION = """\
# Reference

Every public name of rvaudit, with its signature and an example. `make docs` writes this page from
the docstrings, and the tests run the examples. They assume these lines:

```python
import math
import numpy as np
import rvaudit
from rvaudit import *
from rvaudit.adapters import *
from rvaudit.analysis import *
from rvaudit.checks import *
from rvaudit.estimators import *
from rvaudit.samplers import *
from scipy import stats
```

Where a call takes `**options`, they are those of [`audit`](#rvauditaudit).
"""


def public_names():
    """By section: each name with its object. A name that two modules export comes once."""
    seen = set()
    for module in (rvaudit, *(getattr(rvaudit, name) for name in MODULES)):
        entries = {}
        for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
            if callable(found := getattr(module, name)) and found not in seen:
                seen.add(found)
                entries[f"{module.__name__}.{name}"] = found
                entries |= {f"rvaudit.{name}.{key}": one for key, one in methods(name, found)}
        yield module.__name__, entries


def methods(name, owner):
    """`Target`'s instance methods are what the checks call; users need its constructors."""
    wanted = staticmethod if name == "Target" else type(methods)
    members = vars(owner).items() if name in WITH_METHODS else ()
    return [
        (key, getattr(owner, key))
        for key, member in members
        if isinstance(member, wanted) and not key.startswith("_")
    ]


def signature(path, function):
    """Without annotations, and with each default as the source spells it."""
    name = path.rpartition(".")[2]
    if isinstance(function, type) and issubclass(function, BaseException):
        return f"class {name}({', '.join(base.__name__ for base in function.__bases__)})"
    spelled = spelled_defaults(function.__init__ if isinstance(function, type) else function)
    parts = []
    for one in inspect.signature(function).parameters.values():
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        if one.kind is one.KEYWORD_ONLY and not any(part[0] == "*" for part in parts):
            parts.append("*")
        default = "" if one.default is one.empty else f"={spelled.get(one.name, repr(one.default))}"
        parts += [f"{stars}{one.name}{default}".replace("<factory>", "...")] * (one.name != "self")
    return textwrap.fill(f"{name}({', '.join(parts)})", 96, subsequent_indent="    ")


def spelled_defaults(function):
    try:
        arguments = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].args
    except (OSError, TypeError):  # a dataclass's constructor has no source
        return {}
    positional = zip(arguments.args[::-1], arguments.defaults[::-1], strict=False)
    keywords = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return {
        name.arg: ast.unparse(value).replace(" ** ", "**")
        for name, value in (*positional, *keywords)
        if value
    }


def sections(function):
    """The docstring's parts by their headings. The opening part has none."""
    own = vars(function).get("__doc__") if isinstance(function, type) else function.__doc__
    pieces = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(own or ""), flags=re.MULTILINE)
    return dict(zip(["", *pieces[1::2]], map(str.strip, pieces[::2]), strict=True))


def entry(path, function):
    parts = sections(function)
    lines = [f"### {path}", "", "```text", signature(path, function), "```", ""]
    for heading, text in parts.items():
        if heading == "Examples":
            lines += ["```pycon", text, "```", ""]
        elif heading in ("Parameters", "Attributes"):
            items = re.findall(r"^(\S.*)\n((?: +.*\n?)+)", text, flags=re.MULTILINE)
            lines += [f"- `{names}`: {' '.join(words.split())}" for names, words in items] + [""]
        else:
            lines += [text, ""]
    return "\n".join(lines).replace("```", "\0").replace("``", "`").replace("\0", "```")


def page():
    text = [INTRODUCTION]
    for module, entries in public_names():
        links = (f"[{path.partition(module + '.')[2]}](#{anchor(path)})" for path in entries)
        text += [f"## {module}\n", textwrap.fill(", ".join(links), 110, break_long_words=False), ""]
        text += [entry(path, function) for path, function in entries.items()]
    return "\n".join(text)


def anchor(path):
    return path.lower().replace(".", "")
