"""Every page's commands work as they are written, and print what the page shows."""

import re

import pytest
from typer.main import get_command

from pages.blocks import PAGES, ROOT, Block, blocks_of, name_of
from pages.exceptions import GIVEN, NOT_RUN, SLOW
from pages.reader import reading_in
from servers import kafka_jars
from support import PUBLIC_DATA
from wattfall.cli import app


def is_excepted(page, block, exceptions=NOT_RUN):
    return any(name in ("*", page.name) and words in block.text for name, words, _ in exceptions)


def pages(among):
    return pytest.mark.parametrize("page", among, ids=name_of)


def with_marks(page):
    return pytest.param(page, marks=[pytest.mark.slow] * (page.name in SLOW))


@pages([with_marks(page) for page in PAGES if any(it.language and not is_excepted(page, it) for it in blocks_of(page))])
def test_a_page_can_be_followed(page, tmp_path):
    given = GIVEN.get(page.name, ":")
    if "$PUBLIC" in given and not PUBLIC_DATA.exists():
        pytest.skip("needs ERCOT's public files")
    with reading_in(tmp_path) as reader:
        reader.run(given)
        reader.follow(blocks_of(page), lambda block: is_excepted(page, block))


@pytest.mark.cluster
@pytest.mark.slow
def test_the_tutorials_cluster(tmp_path):
    """On a copy of deploy/local, so that a cluster of your own is left alone."""
    (tmp_path / ".kafka").symlink_to(kafka_jars().parent)
    with reading_in(tmp_path) as reader:
        reader.run('mkdir deploy && cp -r "$CLONE/deploy/local" deploy && cp "$CLONE/Makefile" .')
        script = tmp_path / "deploy/local/cluster.py"
        script.write_text(reader.on_free_ports(script.read_text()))
        reader.run("trap 'make cluster-down' EXIT")
        (block,) = (it for it in blocks_of(ROOT / "docs/tutorials/engineer.md") if "make cluster-up" in it.text)
        assert re.search(r"^BRAMBLE .* 250000.00 .* default", reader.run(block.text), re.MULTILINE)


def unknown_in(text):
    """The commands, flags, make targets and benchmarks that it names, and that do not exist."""
    root, targets = get_command(app), re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for name, rest in re.findall(r"(?:^|[`($]|\$ |bin/)wattfall ([a-z][\w-]*)([^`\n#|)]*)", text, re.MULTILINE):
        if not (command := root.commands.get(name)):
            yield f"wattfall {name}"
            continue
        commands = [command, *getattr(command, "commands", {}).values()]
        flags = {"--help", *(flag for it in commands for one in it.params for flag in one.opts + one.secondary_opts)}
        yield from (f"wattfall {name} {it}" for it in re.findall(r"(?<=[ \[])--?[a-z][\w-]*", rest) if it not in flags)
    for target, name in re.findall(
        r"(?:^(?=make [\w-]+(?: +[A-Z#]|$))|`)make ([\w-]+)(?: NAME=([a-z]\w*))?", text, re.M
    ):
        if target not in targets or (name and not (ROOT / f"benchmarks/{name}.py").exists()):
            yield f"make {target} {name}".strip()


@pages(PAGES)
def test_all_that_a_page_names_exists(page):
    assert list(unknown_in(page.read_text())) == []


def test_each_exception_is_still_needed():
    blocks = [(page, block) for page in PAGES for block in blocks_of(page) if block.language]
    assert [it for it in NOT_RUN if not any(is_excepted(page, block, [it]) for page, block in blocks)] == []
    assert GIVEN.keys() <= {page.name for page in PAGES}
    cited = [path for *_, reason in NOT_RUN for path in re.findall(r"tests/\S+\.py", reason)]
    assert [it for it in cited if not (ROOT / it).exists()] == []


@pytest.mark.parametrize(
    "blocks",
    [
        [("sh", "wattfall report debts | cat\necho and on\n")],
        [("", "$ echo one two\ntwo\none\n")],
        [("sh", "echo one\n"), ("", "two\n")],
        [("pycon", ">>> 1 + 1\n3\n")],
        [("python", "import wattfall\nwattfall.open\n")],
        [("sh", "wattfall serve --no-such-flag\n")],
    ],
)
def test_a_wrong_page_fails(blocks, tmp_path):
    with pytest.raises(AssertionError), reading_in(tmp_path) as reader:
        reader.follow([Block("", *it) for it in blocks])


def test_a_wrong_name_is_found():
    text = "`wattfall ran`, `wattfall run --untill` or `make tests`\nmake benchmark NAME=none\nmake it so"
    assert list(unknown_in(text)) == ["wattfall ran", "wattfall run --untill", "make tests", "make benchmark none"]
