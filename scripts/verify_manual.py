"""The parts of verify.py that do what the README and the tutorials tell a user to."""

import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import runs
from judging import RESULTS, require

PAGES = ("README.md", *(f"docs/{name}.md" for name in ("tutorial", "duct", "heated-duct", "onset", "crucible")))
# The tests, and the part `install`, stand for these.
ELSEWHERE = ("cargo install", "scripts/test.sh")


def follow(page: Path, folder: Path) -> None:
    """Give a folder the files that a page links to or lists, and run its commands there."""
    text = page.read_text(encoding="utf-8")
    for link in re.findall(r"\]\(([^)]+\.(?:toml|csv))\)", text):
        shutil.copy(page.parent / link, folder)
    for name, content in re.findall(r"Save this as `([^`]+)`.*?```\w+\n(.*?)```", text, re.DOTALL):
        (folder / name).write_text(content, encoding="utf-8")
    for line in "".join(re.findall(r"```sh\n(.*?) *```", text, re.DOTALL)).splitlines():
        words = shlex.split(line, comments=True)
        if words[0] == "mpirun":
            words[:3] = runs.launcher(int(words[2]))
        elif words[0].startswith("scripts/"):
            words[0] = str(runs.ROOT / words[0])
        if not line.strip().startswith(ELSEWHERE):
            runs.execute(
                ["env", "-C", str(folder), *(str(runs.binary()) if word == "alfven" else word for word in words)],
                f"`{line}` of {page.name}",
            )


def tutorials() -> None:
    """Follow each page. All checks of all its runs must be ok."""
    for page in PAGES:
        folder = (RESULTS / "manual" / Path(page).stem).absolute()
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        follow(runs.ROOT / page, folder)
        summaries = list(folder.rglob("summary.json"))
        for path in summaries:
            require(set(runs.summary(path)["checks"].values()) == {"ok"}, f"a check in {path} is not ok")
        print(f"{page}: {len(summaries)} runs", flush=True)


def install() -> None:
    """Install the program from a package and from a git URL, and the Python package likewise. Run each elsewhere."""
    target = runs.ROOT / "target/installed"
    url = runs.ROOT.as_uri()
    package = ["cargo", "package", "--locked", "--no-verify", f"--manifest-path={runs.ROOT / 'Cargo.toml'}"]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        runs.execute([*package, f"--target-dir={folder}"], "cargo package")
        shutil.unpack_archive(next(folder.glob("package/*.crate")), folder / "crate", "gztar")
        sources = {
            "package": ([f"--path={next(folder.glob('crate/*'))}"], str(runs.ROOT / "python")),
            "git": ([f"--git={url}", "alfven"], f"git+{url}#subdirectory=python"),
        }
        for name, (crate, python) in sources.items():
            prefix = folder / f"from-{name}"
            runs.execute([sys.executable, "-m", "venv", str(prefix)], "venv")
            runs.execute([str(prefix / "bin/pip"), "install", python], "pip install")
            # Without optimisation it builds sooner, and from the same files.
            cargo = ["cargo", "install", "--locked", "--debug", f"--root={prefix}", f"--target-dir={target}"]
            runs.execute([*cargo, *crate], "cargo install")
            code = "import alfven; print(alfven.run('cavity', set={'mesh.cells': [2, 2, 2], 'time.end': 0.02}))"
            env = {"PATH": f"{prefix / 'bin'}{os.pathsep}{os.environ['PATH']}", "ALFVEN": "alfven"}
            log = runs.execute(["env", "-C", str(prefix), "python", "-c", code], f"the run from the {name}", env)
            require(log.endswith("completed>\n"), log)
            print(f"From the {name}: the cavity has run.", flush=True)


PARTS = {"tutorials": tutorials, "install": install}
