"""A scratch copy of the project in which the real snakemake runs."""

import os
import re
import shutil
import subprocess
import sys
from collections import Counter

import pandas as pd
from helpers import ROOT

from avem_core.scaffold import init


class Project:
    def __init__(self, folder, config=None, with_solver=False):
        self.folder = folder
        init(folder)
        if with_solver:
            shutil.copytree(ROOT / "avem_core", folder / "avem_core", ignore=shutil.ignore_patterns("__pycache__"))
        if config:
            self.write("mine.yaml", config)
        self.arguments = ["--configfile", "mine.yaml"] if config else []
        path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
        self.environment = os.environ | {"PYTHONPATH": str(ROOT), "PATH": path}

    def write(self, name, text):
        (self.folder / name).write_text(text, "utf-8")

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def start(self, *arguments):
        command = [sys.executable, "-m", "snakemake", *arguments, *self.arguments, "--cores", "2"]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.folder, env=self.environment, start_new_session=True, **streams)

    def call(self, *arguments, code=0):
        process = self.start(*arguments)
        try:
            output = process.communicate(timeout=900)[0]
        finally:
            process.kill()
        assert process.returncode == code, output
        return output

    def jobs(self, *arguments):
        """How often each rule with a command runs."""
        names = re.findall(r"^\s*(?:local)?rule (\w+):", self.call(*arguments), re.MULTILINE)
        return Counter(name for name in names if "_" in name and name != "all_studies")

    def planned(self, *arguments):
        return self.jobs(*arguments, "--dry-run")

    def tables(self, study):
        """Without the times."""
        files = [self.folder / "results" / study / name for name in ("summary.csv", "history.csv")]
        return [pd.read_csv(file).drop(columns="seconds").to_csv() for file in files]
