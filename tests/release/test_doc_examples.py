"""The runner of the docs' examples must fail when an example is wrong."""

import subprocess
import sys

import pytest

from tests.release import doc_examples


def block(language, code):
    return f"```{language}\n{code}\n```\n\n"


@pytest.mark.parametrize(
    ("page", "passes"),
    [
        (block("sh", "a=1") + block("sh", "echo $a b c") + block("output", "1 … c"), True),
        (block("python", "a = 1") + block("python", "print(a)") + block("output", "1"), True),
        ("<!-- not run: it fails -->\n" + block("sh", "false"), True),
        ("<!-- not run: fine -->\n" + block("sh", "true") + block("sh", "false"), False),
        (block("sh", "false | cat\ntrue"), False),
        (block("python", "1 / 0"), False),
        (block("sh", "echo 12") + block("output", "1"), False),
    ],
)
def test_a_page_passes_only_if_its_examples_do_what_it_says(page, passes, tmp_path):
    (tmp_path / "page.md").write_text(page, encoding="utf-8")
    command = [sys.executable, doc_examples.__file__, "page.md"]
    assert (subprocess.call(command, cwd=tmp_path) == 0) == passes
