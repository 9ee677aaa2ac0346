"""Writes tests/released/api, a client that names every public item of a release's libraries.

Usage: released_api.py COMMIT

The client has an item's signature, field types and traits as rustdoc's JSON gives them for COMMIT,
hidden and deprecated items included. It stops compiling when a later change breaks one of them.

At a release:

1. See that `cargo test -p earfield-control --test released_api` passes, since the new client takes
   the place of the old one.
2. Run this script with the release's commit or tag.
3. Add any library that is new to the dev-dependencies of crates/control, run the test again, and
   commit the result.

The JSON is unstable, and this reads format 57, that of Rust 1.95. What the libraries have not had
so far, such as a public trait or a generic type, stops the script instead of being left out.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

Json = dict[str, Any]

ROOT = Path(__file__).resolve().parent.parent
CLIENT = ROOT / "tests/released/api"
FORMAT_VERSION = 57
PRELUDE = {
    *("Box", "Option", "Result", "String", "Vec"),
    *("AsMut", "AsRef", "Clone", "Copy", "Default", "Drop", "From", "Into", "Send", "Sync"),
    *("Eq", "Ord", "PartialEq", "PartialOrd", "Fn", "FnMut", "FnOnce", "Unpin"),
    *("DoubleEndedIterator", "ExactSizeIterator", "IntoIterator", "Iterator"),
}
AUTO_TRAITS = {"RefUnwindSafe", "Send", "Sync", "Unpin", "UnwindSafe"}
# Stable Rust cannot name these.
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}

MAIN = """
//!
//! It passes by compiling. If it does not compile, mend the library and leave these files alone.

#![allow(deprecated, reason = "a released name may live on as a deprecated alias")]
#![allow(dead_code, reason = "nothing here is run")]
#![allow(clippy::type_complexity, reason = "signatures are written out in full")]

use std::panic::{RefUnwindSafe, UnwindSafe};

/// Compiles only if the type has all of the traits.
macro_rules! implements {
    ($type:ty: $($traits:tt)+) => {
        const _: () = {
            const fn check<T: $($traits)+>() {}
            check::<$type>()
        };
    };
}

/// All of the traits that a type gets from its fields, and can lose with a private one.
trait Auto: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe {}
impl<T: RefUnwindSafe + Send + Sync + Unpin + UnwindSafe> Auto for T {}

"""


def tagged(value: Json | str) -> tuple[str, Any]:
    """The name and the content of a variant of one of rustdoc's enums."""
    return (value, None) if isinstance(value, str) else next(iter(value.items()))


def exports(crate: Json, module: Json, path: str) -> Iterator[tuple[str, int]]:
    """Each public path under a module, with the id of the item that it leads to."""
    for child in module["inner"]["module"]["items"]:
        item = crate["index"][str(child)]
        kind, inner = tagged(item["inner"])
        if kind == "use" and inner["is_glob"]:
            yield from exports(crate, crate["index"][str(inner["id"])], path)
            continue
        name, target = (inner["name"], inner["id"]) if kind == "use" else (item["name"], child)
        yield f"{path}::{name}", target
        if "module" in (found := crate["index"].get(str(target), {"inner": {}}))["inner"]:
            yield from exports(crate, found, f"{path}::{name}")


def all_exports(crate: Json) -> list[tuple[str, int]]:
    root = crate["index"][str(crate["root"])]
    return sorted(exports(crate, root, root["name"]))


def definition(crate: Json, target: int) -> str:
    """Where an item is defined. Unlike its id, that is the same in every crate's JSON."""
    return "::".join(crate["paths"][str(target)]["path"])


def outside_path(defined: str) -> str:
    """The public path of another project's item, which may be defined in a private module."""
    crate, *modules, name = defined.split("::")
    if crate in ("alloc", "core", "std"):
        return f"std::{modules[0]}::{name}"
    return f"{crate}::{name}"


class Client:
    """The file for one crate."""

    def __init__(self, crate: Json, public_paths: dict[str, str]) -> None:
        self.crate = crate
        self.public_paths = public_paths
        self.imports: dict[str, str] = {}
        self.self_type = ""
        # What an elided lifetime is written as.
        self.elided = ""

    def item(self, target: int) -> Json:
        found: Json = self.crate["index"][str(target)]
        return found

    def imported(self, path: str) -> str:
        """The last name of a path, unless another item has taken it."""
        name = path.rpartition("::")[2]
        if name in PRELUDE:
            return name if path.startswith("std::") else path
        return name if self.imports.setdefault(name, path) == path else path

    def name(self, target: int) -> str:
        defined = definition(self.crate, target)
        if defined.startswith("earfield"):
            return self.imported(self.public_paths[defined])
        return self.imported(outside_path(defined))

    def path(self, path: Json, associated: tuple[str, ...] = ()) -> str:
        kind, inner = tagged(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}})
        if kind == "parenthesized":
            # A closure's elided lifetimes are its own.
            outer, self.elided = self.elided, ""
            inputs = ", ".join(map(self.type, inner["inputs"]))
            text = f"{self.name(path['id'])}({inputs}){self.returns(inner['output'])}"
            self.elided = outer
            return text
        arguments = [self.type(argument["type"]) for argument in inner["args"]]
        for constraint in inner["constraints"]:
            equal = constraint["binding"]["equality"]["type"]
            arguments.append(f"{constraint['name']} = {self.type(equal)}")
        arguments += associated
        return self.name(path["id"]) + (f"<{', '.join(arguments)}>" if arguments else "")

    def bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind == "use":
            return f"use<{', '.join(tagged(captured)[1] for captured in inner)}>"
        return str(inner) if kind == "outlives" else self.path(inner["trait"])

    def type(self, of: Json) -> str:
        kind, inner = tagged(of)
        match kind:
            case "primitive":
                return str(inner)
            case "generic" if inner == "Self":
                return self.self_type
            case "resolved_path":
                return self.path(inner)
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "tuple":
                return f"({', '.join(map(self.type, inner))}{',' * (len(inner) == 1)})"
            case "borrowed_ref":
                target = self.type(inner["type"])
                if tagged(inner["type"])[0] in ("dyn_trait", "impl_trait") and " + " in target:
                    target = f"({target})"
                return f"&{inner['lifetime'] or self.elided} {'mut ' * inner['is_mutable']}{target}"
            case "impl_trait":
                return "impl " + " + ".join(map(self.bound, inner))
            case "dyn_trait":
                bounds = [self.path(each["trait"]) for each in inner["traits"]]
                return "dyn " + " + ".join(filter(None, [*bounds, inner["lifetime"]]))
        raise NotImplementedError(f"the type {of}")

    def returns(self, output: Json | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def function(self, name: str, function: Json) -> str:
        """A pointer to the function or, if no pointer's type says it all, a caller of it."""
        generics, header, signature = function["generics"], function["header"], function["sig"]
        lifetimes = [each["name"] for each in generics["params"] if "lifetime" in each["kind"]]
        for each in generics["params"]:
            if each["name"] not in lifetimes and not each["name"].startswith("impl "):
                raise NotImplementedError(f"the parameter {each['name']} of {name}")
        if generics["where_predicates"] or header["is_unsafe"] or header["is_async"]:
            raise NotImplementedError(f"the signature of {name}")

        names = [name for name, _ in signature["inputs"]]
        inputs = [self.type(of) for _, of in signature["inputs"]]
        output = self.returns(signature["output"])
        # A method's result borrows from `self` alone, which must be written out if others borrow.
        self.elided = "'this"
        named_inputs = [self.type(of) for _, of in signature["inputs"]]
        named_output = self.returns(signature["output"])
        self.elided = ""
        borrowing = [name for name, of in zip(names, named_inputs, strict=True) if "'this" in of]
        if "self" in borrowing and len(borrowing) > 1 and "'this" in named_output:
            lifetimes.append("'this")
            inputs[0], output = named_inputs[0], named_output
        binder = f"<{', '.join(lifetimes)}>" if lifetimes else ""

        if not header["is_const"] and not any("impl " in text for text in [*inputs, output]):
            pointer = f"{'for' * bool(binder)}{binder} fn({', '.join(inputs)}){output}"
            return f"const _: {pointer} = {name};"
        names = [
            "it" if name == "self" else name if name.isidentifier() else f"argument_{index}"
            for index, name in enumerate(names)
        ]
        caller = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|::", "_", name).lower()
        parameters = ", ".join(f"{name}: {of}" for name, of in zip(names, inputs, strict=True))
        return (
            f"{'const ' * header['is_const']}fn call_{caller}{binder}({parameters}){output}"
            f" {{ {name}({', '.join(names)}) }}"
        )

    def fields(self, ids: list[int | None]) -> dict[str, str]:
        """The names and types of those that are public."""
        items = [self.item(field) for field in ids if field is not None]
        return {item["name"]: self.type(item["inner"]["struct_field"]) for item in items}

    def struct(self, name: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"]["struct"]["kind"])
        if kind == "unit":
            raise NotImplementedError(f"the unit struct {name}")
        fields = self.fields(inner if kind == "tuple" else inner["fields"])
        for field, of in fields.items():
            yield f"const _: fn({name}) -> {of} = |it| it.{field};"
        has_private = None in inner if kind == "tuple" else inner["has_stripped_fields"]
        if has_private or "non_exhaustive" in item["attrs"]:
            return
        if kind == "tuple":
            yield f"const _: fn({', '.join(fields.values())}) -> {name} = {name};"
        else:
            literal = f"{name} {{ {', '.join(f'{field}: it.{field}' for field in fields)} }}"
            yield f"const _: fn({name}) -> {name} = |it| {literal};"

    def enum(self, name: str, item: Json) -> Iterator[str]:
        patterns = []
        for variant in map(self.item, item["inner"]["enum"]["variants"]):
            path = f"{name}::{variant['name']}"
            kind, inner = tagged(variant["inner"]["variant"]["kind"])
            if "non_exhaustive" in variant["attrs"]:
                raise NotImplementedError(f"the non-exhaustive variant {path}")
            if kind == "plain":
                patterns.append(path)
                yield f"const _: {name} = {path};"
                continue
            fields = self.fields(inner if kind == "tuple" else inner["fields"])
            names = ", ".join(fields)
            patterns.append(f"{path}(..)" if kind == "tuple" else f"{path} {{ .. }}")
            maker = path if kind == "tuple" else f"|{names}| {path} {{ {names} }}"
            yield f"const _: fn({', '.join(fields.values())}) -> {name} = {maker};"
        if "non_exhaustive" in item["attrs"]:
            yield f"const _: fn({name}) -> bool = |it| matches!(it, {' | '.join(patterns)});"
        else:
            yield f"const _: fn({name}) = |it| match it {{ {' | '.join(patterns)} => {{}} }};"

    def implementations(self, name: str, ids: list[int]) -> Iterator[str]:
        traits, members = set(), []
        for block in (self.item(each)["inner"]["impl"] for each in ids):
            items, trait = [self.item(each) for each in block["items"]], block["trait"]
            if trait is None:
                members += items
            elif block["blanket_impl"] or block["is_negative"] or trait["path"] in UNSTABLE_TRAITS:
                continue
            elif trait["path"] in AUTO_TRAITS:
                traits.add(trait["path"])
            else:
                associated = tuple(
                    f"{item['name']} = {self.type(item['inner']['assoc_type']['type'])}"
                    for item in items
                    if "assoc_type" in item["inner"]
                )
                # `From<A> for B` is listed under both types.
                if self.type(block["for"]) == name:
                    traits.add(self.path(trait, associated))
                elif definition(self.crate, trait["id"]) == "core::convert::From":
                    traits.add(f"Into<{self.type(block['for'])}>")
                else:
                    raise NotImplementedError(f"{trait['path']} for {self.type(block['for'])}")
        if AUTO_TRAITS <= traits:
            traits = traits - AUTO_TRAITS | {self.imported("crate::Auto")}
        for trait in traits & {"RefUnwindSafe", "UnwindSafe"}:
            self.imported(f"std::panic::{trait}")
        yield f"implements!({name}: {' + '.join(sorted(traits))});"
        for member in sorted(members, key=lambda member: member["name"]):
            yield from self.checks(f"{name}::{member['name']}", member)

    def checks(self, name: str, item: Json) -> Iterator[str]:
        kind, inner = tagged(item["inner"])
        if kind in ("struct", "enum", "type_alias") and inner["generics"]["params"]:
            raise NotImplementedError(f"the generic type {name}")
        match kind:
            case "function":
                yield self.function(name, inner)
            case "constant" | "assoc_const":
                yield f"const _: {self.type(inner['type'])} = {name};"
            case "static":
                yield f"const _: &{self.type(inner['type'])} = &{name};"
            case "type_alias":
                yield self.same_type(name, self.type(inner["type"]))
            case "struct" | "enum":
                self.self_type = name
                yield from self.struct(name, item) if kind == "struct" else self.enum(name, item)
                yield from self.implementations(name, inner["impls"])
            case _:
                raise NotImplementedError(f"the {kind} {name}")

    def same_type(self, name: str, other: str) -> str:
        return f"const _: fn({name}) -> {other} = {self.imported('std::convert::identity')};"

    def text(self) -> str:
        # A module is named by the paths of its items. The crate's own names are taken first.
        named = [
            (self.imported(path), target)
            for path, target in all_exports(self.crate)
            if self.crate["paths"][str(target)]["kind"] != "module"
        ]
        loose, blocks = [], []
        for name, target in named:
            if str(target) not in self.crate["index"]:
                loose.append(self.same_type(name, self.name(target)))
            elif len(lines := list(self.checks(name, self.item(target)))) > 1:
                blocks.append("\n".join(lines))
            else:
                loose += lines
        modules: dict[str, list[str]] = {}
        for name, path in self.imports.items():
            modules.setdefault(path.rpartition("::")[0], []).append(name)
        uses = [f"use {module}::{{{', '.join(names)}}};" for module, names in modules.items()]
        return "\n\n".join(["\n".join(uses), "\n".join(loose), *blocks]) + "\n"


def documented(commit: str) -> dict[str, Json]:
    """The JSON of each library at a commit, by the name of its folder."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        names = sorted(lib.parts[-3] for lib in Path(folder).glob("crates/*/src/lib.rs"))
        # In a target folder that it shared, cargo would mistake one tree's crates for the other's.
        settings = {
            "CARGO_TARGET_DIR": f"{folder}/target",
            "RUSTC_BOOTSTRAP": "1",
            "RUSTDOCFLAGS": "-Z unstable-options --output-format json --document-hidden-items",
        }
        packages = [f"--package=earfield-{name}" for name in names]
        command = ["cargo", "doc", "--quiet", "--locked", "--no-deps", "--lib", *packages]
        subprocess.run(command, cwd=folder, env=os.environ | settings, check=True)
        docs = Path(folder, "target/doc")
        return {name: json.loads((docs / f"earfield_{name}.json").read_text()) for name in names}


def write_client(commit: str, crates: dict[str, Json]) -> None:
    public_paths: dict[str, str] = {}
    for crate in crates.values():
        if (version := crate["format_version"]) != FORMAT_VERSION:
            print(f"warning: the JSON has format {version}, not {FORMAT_VERSION}", file=sys.stderr)
        for path, target in all_exports(crate):
            if str(target) in crate["index"]:
                public_paths.setdefault(definition(crate, target), path)

    origin = f"at {commit}, as `scripts/released_api.py` wrote it."
    files = {
        name: f"//! The API of earfield-{name} {origin}\n\n{Client(crate, public_paths).text()}"
        for name, crate in crates.items()
    }
    modules = "".join(f"mod {name};\n" for name in crates)
    files["main"] = f"//! A client of every public item {origin}{MAIN}{modules}"
    CLIENT.mkdir(exist_ok=True)
    for name, text in files.items():
        (CLIENT / f"{name}.rs").write_text(text)
    subprocess.run(["rustfmt", "--edition", "2024", CLIENT / "main.rs"], check=True)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    write_client(sys.argv[1], documented(sys.argv[1]))
