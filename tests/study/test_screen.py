"""What a call prints."""

import logging
import sys
import time

from project import GRID, Project
from snakemake.settings.types import OutputSettings

import snakemake_logger_plugin_avem as screen


def test_a_call_is_quiet_and_its_log_file_whole(tmp_path):
    project = Project(tmp_path, GRID)
    output = project.call("results/grid/summary.csv")
    assert [line for line in output.splitlines() if not line.startswith(("avem: ", "Using ", "Assuming "))] == [""]
    assert output.endswith("avem: 4 runs: 4 done\n")
    (log,) = tmp_path.glob(".snakemake/log/*.log")
    assert "localrule run_avem:" in log.read_text()
    assert "\nrule draw_figure:" in project.call("--dry-run")

    project.append("Snakefile", "rule mine:\n    shell: 'echo my own words; false'\n")
    output = project.call("mine", code=1)
    assert all(words in output for words in ("my own words\n", "Error in rule mine", "Complete log"))
    assert "Deleting results/grid/summary.csv" in project.call("--delete-all-output")
    assert "localrule extract_tables:" in project.call("results/grid/summary.csv", "--force", "--verbose")


def tell(shown, event, **more):
    shown.emit(logging.makeLogRecord({"msg": "", "levelno": logging.INFO, "event": event, **more}))


def wait_for(words, capsys):
    text, end = "", time.monotonic() + 30
    while words not in text and time.monotonic() < end:
        time.sleep(0.05)
        text += capsys.readouterr().err
    return text


def test_progress_in_a_file_and_in_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(screen, "BETWEEN_LINES", 0)
    monkeypatch.setattr(screen, "RUN_COUNTERS", [lambda: (300, 1200)])
    for is_terminal, start in ((False, "avem: "), (True, "\r\033[Kavem: [#######.............] ")):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        shown = screen.LogHandler(OutputSettings(), None)
        tell(shown, "workflow_started")
        tell(shown, "progress", done=5, total=10)
        assert wait_for("after", capsys).startswith(f"{start}300 of 1,200 runs, 5 of 10 jobs after 0:")
        shown.close()
        capsys.readouterr()
