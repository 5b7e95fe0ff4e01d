"""What MkDocs adds to the Markdown pages: the API reference, equations, linked files, and search from disk."""

import html
import importlib
import json
import logging
import pkgutil
import re
from pathlib import Path
from typing import Any, get_args, get_type_hints, is_typeddict

import gymnasium
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

import noma_env

_PACKAGES = ("noma_env", "noma_baselines", "noma_agents", "noma_lab")
_CHECKOUT = Path(__file__).parents[2]
_LINK_OUT_OF_DOCS = re.compile(r"\]\(\.\./([^)#]+?)/?(?:#[^)]*)?\)")
_LOADED_FROM_OUTSIDE = re.compile(r'<(?:script|link|img|iframe)\b[^>]*\b(?:src|href)="((?:https?:)?//[^"]*)"')
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)

# The theme searches in a worker, which a page that is read from disk may start from a string but not from a file.
# So this script holds the worker's code as a string.
_SEARCH_SCRIPT = "site/search-from-disk.js"
_SEARCH_FROM_DISK = """\
window.Worker = class extends Worker {
  constructor() { super(URL.createObjectURL(new Blob([%s], {type: "text/javascript"}))); }
};
"""

_log = logging.getLogger("mkdocs.hooks")


def on_config(config: MkDocsConfig) -> None:
    """Put our script for the search in place of the one that the plugin `offline` loads from the network."""
    config.extra["polyfills"] = [_SEARCH_SCRIPT]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the search's script, and a page for each file or folder outside `docs/` that a page links to."""
    [worker] = [file for file in files if re.search(r"workers/search\..*\.js$", file.src_uri)]
    script = _SEARCH_FROM_DISK % json.dumps(worker.content_string)
    files.append(File.generated(config, _SEARCH_SCRIPT, content=script))
    linked = {
        name for page in files.documentation_pages() for name in _LINK_OUT_OF_DOCS.findall(page.content_string)
    }
    for name in sorted(linked):
        if (path := _CHECKOUT / name).exists():  # Otherwise MkDocs reports the broken link.
            listing = f"# {name}\n\n{_listing(path)}"
            files.append(
                File.generated(config, _page_of(name), content=listing, inclusion=InclusionLevel.NOT_IN_NAV)
            )
    return files


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    """Point links out of `docs/` at the added pages, and append the reference to its introduction."""
    if page.file.generated_by:
        return markdown
    markdown = _LINK_OUT_OF_DOCS.sub(lambda link: f"]({_page_of(link[1])})", markdown)
    return markdown + _reference() if page.file.src_uri == "api.md" else markdown


def on_page_content(content: str, page: Page, **_: Any) -> str:
    """Turn each equation into MathML, which browsers show with no script."""

    def mathml(equation: re.Match[str]) -> str:
        latex = html.unescape(equation[2])
        converted = convert(latex, display="block" if equation[1] == "div" else "inline")
        if "\\" in converted:  # The converter passes on a command that it does not know.
            _log.warning("%s has an equation with an unknown command: %s", page.file.src_uri, latex)
        converted = converted.replace("<mi>ln</mi>", '<mo lspace="0" rspace="0.15em">ln</mo>')  # It lacks a space.
        return f'<{equation[1]} class="equation">{converted}</{equation[1]}>'

    # A code host needs a bar in a table to be escaped even within code, where MkDocs would show the backslash.
    return _EQUATION.sub(mathml, content).replace(r"<code>\|</code>", "<code>|</code>")


def on_post_page(output: str, page: Page, **_: Any) -> None:
    """Warn of anything that a page would load from the network."""
    for address in _LOADED_FROM_OUTSIDE.findall(output):
        _log.warning("%s loads %s, but the site must work with no network.", page.file.src_uri, address)


def _page_of(name: str) -> str:
    return f"checkout/{name.replace('.', '-')}.md"


def _listing(path: Path) -> str:
    """Return a file's text as Markdown, or that of each Python file in a folder."""
    if path.is_dir():
        return "\n".join(f"## {file.name}\n\n{_listing(file)}" for file in sorted(path.glob("*.py")))
    language = {".py": "python", ".toml": "toml"}.get(path.suffix, "text")
    return f"`````{language}\n{path.read_text(encoding='utf-8')}`````\n"


def _reference() -> str:
    """Return mkdocstrings' instructions for the environments and for each name in a package's `__all__`."""
    environments = _environment_classes()
    parts = ["", "## Environments", "Each takes the keywords listed first as its `**settings`."]
    for kind in _keyword_tables(environments):
        options = "{show_bases: false, separate_signature: false, merge_init_into_class: false}"
        parts.append(f"::: {kind.__module__}.{kind.__name__}\n    options: {options}")
    parts += [f"::: {kind.__module__}.{kind.__name__}" for kind in environments]
    for name in _PACKAGES:
        package = importlib.import_module(name)
        parts += [f"## {name}", (package.__doc__ or "").partition("\n\n")[0]]
        for member in package.__all__:
            if callable(value := getattr(package, member)):
                parts.append(f"::: {name}.{member}")
            else:  # A constant is shown with its value, even if it has no docstring.
                parts += [f"::: {name}.{member}\n    options: {{show_if_no_docstring: true}}", f"`{value!r}`"]
    return "\n\n".join(parts) + "\n"


def _environment_classes() -> list[type]:
    """Return the classes that `noma_env` registers with Gymnasium, and then the PettingZoo one."""
    entries = [
        entry for spec in gymnasium.registry.values() for entry in (spec.entry_point, spec.vector_entry_point)
    ]
    ours = [pkgutil.resolve_name(entry) for entry in entries if str(entry).startswith("noma_env.")]
    return list(dict.fromkeys([*ours, type(noma_env.parallel_env())]))


def _keyword_tables(environments: list[type]) -> list[type]:
    """Return each `TypedDict` that the environments name as `**settings: Unpack[...]`."""
    hints = [hint for kind in environments for hint in get_type_hints(kind.__init__).values()]
    return list(dict.fromkeys(inner for hint in hints for inner in get_args(hint) if is_typeddict(inner)))
