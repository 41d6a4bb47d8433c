import gzip
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from conftest import SAMPLES

MOOD = SAMPLES / "mood.bif"
GREENHOUSE = SAMPLES / "greenhouse.bif"


def process(*arguments, **options):
    command = [sys.executable, *options.pop("python", ()), "-m", "bnlc", *arguments]
    return subprocess.run(command, **{"capture_output": True, "check": False, **options})


def acceptance(cli, *arguments):
    return cli("analyze", *arguments, "--json").json["acceptance"]["exact"]


def test_compile_check_analyze(cli):
    assert cli(MOOD, "-e", "P=1", "-o", "mood.bnl") == (0, "", "")
    assert cli("check", "mood.bnl") == (0, "mood.bnl: valid BNL, 4 blocks, 1 loop\n", "")
    answer = cli("analyze", "mood.bnl", "--query", "D = 0 && G = 0 && M = 0", "--json").json
    assert answer["format"] == 1
    assert answer["ert"] == {
        "value": 26.8,
        "log10": pytest.approx(math.log10(26.8)),
        "exact": "134/5",
    }
    keys = ("ert", "acceptance", "steps_per_pass", "passes", "passes_median", "passes_p95")
    assert [answer[key]["exact"] for key in keys] == ["134/5", "3/10", "201/25", "10/3", "2", "9"]
    assert answer["evidence"] == {"P": "1"}
    assert (answer["queries"][0]["exact"], answer["style"]) == ("27/100", "if")


def test_compile_is_the_default_command(cli):
    assert cli("-e", "P=1", MOOD) == cli("compile", MOOD, "--observe", "P=1", "--to", "bnl")


def test_impossible_evidence_is_an_answer(cli):
    arguments = ("analyze", GREENHOUSE, "-e", "Soil=dry", "-e", "Leaves=mouldy")
    status, out, _ = cli(*arguments)
    assert (status, "evidence is impossible" in out, "Expected steps    ∞" in out) == (
        0,
        True,
        True,
    )
    answer = cli(*arguments, "--json").json
    assert answer["ert"] == {"value": None, "log10": None, "exact": "inf"}
    assert answer["acceptance"] == {"value": 0, "log10": None, "exact": "0"}


def test_a_long_fraction_is_whole_in_json_and_only_named_in_the_report(cli):
    Path("rare.bnl").write_text("repeat { x :~ 1e-5000*<0> + 1*<1> } until (x = 0)")
    assert acceptance(cli, "rare.bnl", "--exact") == "1/1" + "0" * 4999 + "1"
    shown = cli("analyze", "rare.bnl", "--exact").out
    assert "1e-5000 (a fraction of 5,003 characters, which --json gives)" in shown


@pytest.mark.parametrize(
    "text",
    [
        '{"D": 1, "P": "0"}',
        "D=1\nP=0",
        '\ufeff# seen today\r\n\r\n D = 1 \r\n"P"="0"\r\nD=1\r\n',
    ],
)
def test_evidence_files(cli, text):
    Path("seen").write_bytes(text.encode())
    assert acceptance(cli, MOOD, "--evidence", "seen") == "7/25"
    assert acceptance(cli, MOOD, "--evidence", "seen", "-e", "P=1") == "3/25"


def test_an_empty_evidence_file_is_pointed_out(cli):
    Path("seen").touch()
    assert "holds no observations" in cli("analyze", MOOD, "--evidence", "seen").err


def test_a_state_may_hold_an_equals_sign(cli):
    Path("p.bnl").write_text('var x in {"<7", ">=7"}; x :~ 0.2*<"<7"> + 0.8*<">=7">')
    assert acceptance(cli, "p.bnl", "-e", "x=>=7") == "4/5"


def test_observations_on_programs(cli):
    Path("p.bnl").write_text("x :~ 0.2*<-1/2> + 0.8*<1>")
    assert acceptance(cli, "p.bnl", "-e", "x=-1/2") == "1/5"
    Path("p.bnl").write_text("repeat { x :~ Unif[-1..1] } until (-1 = x)")
    assert acceptance(cli, "p.bnl", "-e", "x=1") == "1/3"
    cli(MOOD, "-e", "P=1", "-o", "mood.bnl")
    assert acceptance(cli, "mood.bnl", "-e", "D=1") == "3/25"
    assert acceptance(cli, "mood.bnl", "-e", "P=0") == "7/10"


def test_style_does_not_change_a_program(cli):
    cli(MOOD, "-o", "mood.bnl")
    result = cli("analyze", "mood.bnl", "--style", "switch", "--json")
    assert (result.json["style"], "stays in if style" in result.err) == ("if", True)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ((GREENHOUSE, "-e", "Sesaon=winter"), 1, "did you mean 'Season'?"),
        ((GREENHOUSE, "-e", "Season=Winter2"), 1, "did you mean 'winter'?"),
        ((GREENHOUSE, "-e", "Season=0"), 1, "the states are 'spring', 'summer' and 'winter'"),
        ((MOOD, "-e", "P=1", "-e", "P=0"), 1, "given as both"),
        ((MOOD, "--evidence", "broken.json"), 1, "broken.json:1:7: error: invalid JSON"),
        ((MOOD, "--evidence", "unknown.json"), 1, "unknown.json:2:8: error: 'D' has no state"),
        (("missing.bif",), 1, "cannot read 'missing.bif'"),
        (("cut.bif.gz",), 1, "damaged gzip"),
        (("image.bif",), 1, "not a text file"),
        (("net.xml",), 1, "has no nodes"),
        ((MOOD, "-e", "P"), 2, "not NODE=STATE"),
        ((MOOD, "--style", "goto"), 2, "goto"),
        (("analyse", MOOD), 2, "No such command"),
        ((SAMPLES / "dice.bnl", "-e", "first=1"), 3, "a single loop"),
    ],
)
def test_a_failure_leaves_the_output_untouched(cli, arguments, status, message):
    inputs = {
        "out.bnl": b"before",
        "broken.json": b'{"P": }',
        "unknown.json": b'{"P": 1,\n "D": "2"}',
        "cut.bif.gz": gzip.compress(MOOD.read_bytes())[:100],
        "image.bif": bytes(range(256)),
        "net.xml": b"<BIF/>",
    }
    for name, data in inputs.items():
        Path(name).write_bytes(data)
    result = cli(*arguments, "-o", "out.bnl")
    assert (result.status, result.out) == (status, "")
    assert message in result.err
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == inputs


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (("analyze", MOOD, "--query", "Q = 1"), 1, "no variable 'Q'"),
        (("analyze", MOOD, "--query", "P ="), 1, "<query>:1:4: error: syntax error"),
        (("analyze", MOOD, "--max-memory", "lots"), 2, "not a size"),
        (("analyze", MOOD, "--max-memory", "0.1kB"), 3, "the limit is 100 bytes"),
        ((MOOD, "-o", "folder/"), 2, "not the name of a file"),
        ((MOOD, "--evidence", ""), 2, "not the name of a file"),
        ((MOOD, "-o", "mood.c"), 2, "names no target"),
        ((MOOD, "-o", "no/such/mood.bnl"), 1, "cannot write"),
        (("check", SAMPLES / "circle.pgcl"), 1, "is not BNL"),
    ],
)
def test_exit_statuses(cli, arguments, status, message):
    result = cli(*arguments)
    assert (result.status, message in result.err) == (status, True), result.err


def test_a_message_has_file_line_caret_cause_and_remedy(cli):
    Path("p.bnl").write_text("var x in {on, off};\n\tx := of")
    assert cli("check", "p.bnl").err.splitlines() == [
        "p.bnl:2:7: error: 'x' has no state 'of'",
        "    2 |  x := of",
        "      |       ^^",
        "  help: did you mean 'off'?",
    ]


def test_text_from_a_file_cannot_drive_the_terminal(cli):
    Path("net.bif").write_text(MOOD.read_text().replace("M", "\x1b[2J"))
    outputs = [
        cli("net.bif").out,
        cli("analyze", "net.bif", "-e", "\x1b[2J=1").out,
        cli("analyze", "net.bif", "-e", "\x1b[2J=2").err,
    ]
    assert all("[2J" in output and "\x1b" not in output for output in outputs)


def test_check_as_json(cli):
    Path("p.bnl").write_text("x := 1;\n skip")
    status, out, _ = cli("check", "p.bnl", "--json")
    (violation,) = json.loads(out)["violations"]
    assert (status, violation["rule"], violation["line"]) == (1, "program-structure", 2)


def test_fmt_in_place_keeps_links_and_permissions(cli):
    Path("p.bnl").write_text("x:=1")
    Path("p.bnl").chmod(0o640)
    Path("link.bnl").symlink_to("p.bnl")
    assert cli("fmt", "link.bnl", "-o", "link.bnl").status == 0
    assert (Path("p.bnl").read_text(), Path("p.bnl").stat().st_mode & 0o777) == ("x := 1\n", 0o640)


def test_gzip_on_standard_input_under_an_ascii_locale_without_a_cache():
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "XDG_CACHE_HOME": os.devnull}
    packed = gzip.compress("repeat { é := 1 } until (é = 0)".encode())
    done = process("analyze", "-", input=packed, env=environment)
    assert (done.returncode, done.stderr) == (0, b"")
    assert "∞" in done.stdout.decode()


def test_a_closed_pipe_is_not_an_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = process(MOOD, capture_output=False, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize(("command", "wanted"), [("compile", set()), ("analyze", set())])
def test_heavy_libraries_are_imported_only_where_they_are_used(command, wanted):
    log = process(command, MOOD, python=["-X", "importtime"], text=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert imported & {"numpy", "sympy", "jinja2", "rich", "pydantic", "scipy", "flint"} == wanted


def test_a_small_analysis_imports_no_stage_that_it_does_not_use():
    done = process("analyze", MOOD, "-e", "P=1", "--json", python=["-X", "importtime"], text=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    unused = (
        "gzip",
        "bnlc.backend.bnl",
        "bnlc.frontend.foreign",
        "bnlc.frontend.pgcl",
        "bnlc.language.rewrite",
        "bnlc.optimizer",
        "bnlc.report.analysis",
        "bnlc.sampling",
        "bnlc.support.display",
    )
    assert done.returncode == 0
    assert "bnlc.report.objects" in imported
    assert [name for name in imported if name.startswith(unused)] == []


def test_an_evidence_file_is_not_dropped_in_silence(cli):
    Path("a").write_text("D=1")
    Path("b").write_text("P=1")
    done = cli("analyze", SAMPLES / "mood.bif", "--evidence=a", "--evidence=b", "--json")
    assert done.json["evidence"] == {"P": "1"}
    assert "only the last --evidence" in done.err
