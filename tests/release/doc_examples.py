"""Finds the examples of a Markdown page. As a program, it runs those of the page it is given."""

import re
import subprocess
import sys
import tempfile
import textwrap
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

_BLOCK = re.compile(
    r"(?P<skip><!-- not run: .+? -->\s*)?^ *```(?P<language>\w*)\n(?P<code>(?s:.*?))^ *```",
    re.MULTILINE,
)
_LANGUAGES = {"sh": "sh", "bash": "sh", "shell": "sh", "python": "python", "py": "python"}
# Each block has a shell of its own, so the variables go from one to the next through a file.
_SHELL_START = (
    "touch .variables; . ./.variables; trap 'export -p >.variables' EXIT; set -aeuo pipefail"
)


@dataclass
class Example:
    line: int
    language: str
    code: str
    output: str = "…"

    def accepts(self, printed):
        pieces = (re.escape(" ".join(piece.split())) for piece in self.output.split("…"))
        return re.fullmatch(".*".join(pieces), " ".join(printed.split())) is not None


def examples_in(text):
    examples, latest = [], None
    for block in _BLOCK.finditer(text):
        code = textwrap.dedent(block["code"])
        if block["language"] == "output" and latest:
            latest.output = code
        latest = None
        if block["language"] in _LANGUAGES and not block["skip"]:
            line = text.count("\n", 0, block.start("code")) + 1
            latest = Example(line, _LANGUAGES[block["language"]], code)
            examples.append(latest)
    return examples


def run(example, page, names):
    """What the example printed. A pipe would be held open by a process left in the background."""
    with tempfile.TemporaryFile("w+", encoding="utf-8") as printed:
        if example.language == "sh":
            script = f"{_SHELL_START}\n{example.code}"
            if status := subprocess.call(["bash", "-c", script], stdout=printed):
                sys.exit(f"{page}, line {example.line}: exit code {status}\n{example.code}")
        else:
            with redirect_stdout(printed):
                exec(compile("\n" * (example.line - 1) + example.code, page, "exec"), names)
        printed.seek(0)
        return printed.read()


def main(page):
    names = {"__name__": "__main__"}
    for example in examples_in(Path(page).read_text(encoding="utf-8")):
        printed = run(example, page, names)
        print(f"--- line {example.line}\n{printed[:2000]}", flush=True)
        if not example.accepts(printed):
            sys.exit(f"{page}, line {example.line}: the page shows other output\n{example.output}")


if __name__ == "__main__":
    main(sys.argv[1])
