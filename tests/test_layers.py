"""A folder is a layer: it includes only the layers before it, and no files include each other in a circle."""

import re
from graphlib import CycleError, TopologicalSorter
from pathlib import Path, PurePosixPath

ROOT = Path(__file__).resolve().parents[1]

# A file stands here when it is installed, and so must keep a path that is not its layer's.
RUNTIME = [
    "runtime/options.hpp",
    "runtime/support",
    "runtime/atoms",
    "runtime/atoms/functions",
    "runtime/maps",
    "runtime/circuit",
    "runtime/referee",
    "runtime/scaling",
    "runtime/placement",
    "runtime/frame",
    "runtime/newton",
    "runtime/evaluation",
    "runtime/mm",
    "runtime/certificate",
    "runtime/search",
    "runtime/layers",
    "runtime/network",
    "runtime/design",
    "runtime/separable",
    "runtime/composite",
    "runtime/interior",
    "runtime/linear",
    "runtime",
    "runtime/inference",
]
COMPILER = [
    "compiler/graph",
    "compiler/lowering",
    "compiler/elaboration",
    "compiler/data",
    "compiler/data/read",
    "compiler/data/encode",
    "compiler/api",
    "compiler/output",
    "compiler/output/report",
    "compiler/cli",
]
MAY_INCLUDE = {
    "grammar": ["grammar"],
    **{layer: RUNTIME[: k + 1] for k, layer in enumerate(RUNTIME)},
    **{layer: ["grammar", *RUNTIME, *COMPILER[: k + 1]] for k, layer in enumerate(COMPILER)},
}


def layer_of(file):
    return file if file in MAY_INCLUDE else str(PurePosixPath(file).parent)


def includes_of(text):
    """The project's own headers, in either kind of quotes."""
    return [
        quoted or angled
        for quoted, angled in re.findall(
            r'^\s*#\s*include\s*(?:"(.+)"|<((?:grammar|compiler|runtime)/.+)>)', text, re.M
        )
    ]


def faults_of(includes):
    faults = []
    for file, headers in includes.items():
        allowed = MAY_INCLUDE.get(layer_of(file))
        if allowed is None:
            faults.append(f"{file} is in no layer")
        else:
            faults += [f"{file} may not include {header}" for header in headers if layer_of(header) not in allowed]
    # A header and its source count as one, so that two modules cannot need each other either.
    needs = {}
    for file, headers in includes.items():
        module = file.rsplit(".", 1)[0]
        needs.setdefault(module, set()).update({header.rsplit(".", 1)[0] for header in headers} - {module})
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        faults.append("a circle: " + ", ".join(sorted(set(error.args[1]))))
    return faults


def sources():
    folders = ("grammar", "compiler", "runtime")
    return {str(f.relative_to(ROOT)): f.read_text() for folder in folders for f in (ROOT / folder).rglob("*.[ch]pp")}


def test_the_source_keeps_to_its_layers():
    includes = {file: includes_of(text) for file, text in sources().items()}
    assert {layer_of(file) for file in includes} == set(MAY_INCLUDE)
    assert faults_of(includes) == []


def test_each_header_opens_with_what_it_implements():
    assert [file for file, text in sources().items() if file.endswith(".hpp") and not text.startswith("// ")] == []


def test_each_kind_of_fault_is_found():
    assert includes_of('#include "a.hpp"\n#include <vector>\n# include <runtime/b.hpp>') == ["a.hpp", "runtime/b.hpp"]
    for file, header in [
        ("runtime/mm/a.cpp", "runtime/search/b.hpp"),
        ("runtime/solve.cpp", "grammar/error.hpp"),
        ("runtime/mm/a.cpp", "../search/b.hpp"),
        ("compiler/api/a.cpp", "compiler/output/b.hpp"),
    ]:
        assert faults_of({file: [header]}) == [f"{file} may not include {header}"]
    assert faults_of({"runtime/new/a.cpp": []}) == ["runtime/new/a.cpp is in no layer"]
    circle = {"runtime/a.cpp": ["runtime/b.hpp"], "runtime/b.cpp": ["runtime/a.hpp"]}
    assert faults_of(circle) == ["a circle: runtime/a, runtime/b"]
