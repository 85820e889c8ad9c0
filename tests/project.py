"""A scratch copy of the project in which the real snakemake runs."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pandas as pd
from forked import call_snakemake
from helpers import ROOT

from avem.scaffold import init

# Its data turn bad too close to the corner for the checks before a run.
BAD_DEEP_DOWN = "{mesh: {domain: lshape}, f: 1, A: '1 - 2*exp(-((r - 4e-4)/1e-4)^8)'}"
GRID = "studies: {grid: {problem: paper, tol: 0.5, gamma: [1, 10], Lambda: [0, 2]}}"
_BOOKKEEPING = ("all_studies", "run_avem", "_kernels", "make_meshes")


class Project:
    def __init__(self, folder, config=None):
        self.folder, self.python, self.cores = folder, sys.executable, 2
        init(folder)
        if config:
            self.write("mine.yaml", config)
        self.arguments = ["--configfile", "mine.yaml"] if config else []
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
        self.environment = os.environ | {"PYTHONPATH": str(ROOT), "PATH": path}

    def copy_packages(self):
        """For a test to edit. An edited solver compiles its kernels anew, so solve first."""
        for package in ("avem_core", "avem", "workflow"):
            shutil.copytree(ROOT / package, self.folder / "code" / package)
        self.environment["PYTHONPATH"] = os.pathsep.join(str(self.folder / part) for part in ("code", "code/workflow"))

    def move_environment(self, place):
        """Reach this Python's environment through another path."""
        place.symlink_to(sys.prefix)
        self.python = str(place / os.path.relpath(sys.executable, sys.prefix))

    def append(self, name, text):
        self.write(name, (self.folder / name).read_text("utf-8") + text)

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, "utf-8")

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def _words(self, arguments):
        return [*arguments, *self.arguments, "--cores", str(self.cores)]

    def start(self, *arguments):
        command = [self.python, "-m", "snakemake", *self._words(arguments)]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, start_new_session=True, **streams)

    def call(self, *arguments, code=0):
        if self.python == sys.executable:
            found, output = call_snakemake(self._words(arguments), self.folder, self.environment)
        else:
            process = self.start(*arguments)
            try:
                output, found = process.communicate(timeout=900)[0], process.returncode
            finally:
                process.kill()
        assert found == code, output
        return output

    def jobs(self, *arguments, code=0):
        """How often each rule that makes something runs. In place of the batches, it counts their `runs`."""
        self.output = self.call(*arguments, "--printshellcmds", code=code)
        names = re.findall(r"^\s*(?:local)?(?:rule|checkpoint) (\w+):", self.output, re.MULTILINE)
        batches = re.findall(r"wildcards: batch=\S+?(?:\.(\d+)runs)?\.\d+-[0-9a-f]{6}$", self.output, re.MULTILINE)
        names += ["runs"] * sum(int(size or 1) for size in batches)
        return Counter(name for name in names if ("_" in name or name == "runs") and not name.endswith(_BOOKKEEPING))

    def planned(self, *arguments):
        return self.jobs(*arguments, "--dry-run")

    def tables(self, study):
        """Without the times."""
        files = [self.folder / "results" / study / name for name in ("summary.csv", "history.csv")]
        return [
            pd.read_csv(file).drop(columns=["seconds", "seconds_at_tol"], errors="ignore").to_csv() for file in files
        ]
