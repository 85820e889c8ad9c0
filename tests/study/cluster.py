"""A study whose group holds a run with bad data, and one that is killed as if it had run out of memory."""

from project import BAD_DEEP_DOWN, Project

CONFIG = f"""
problems: {{bad: {BAD_DEEP_DOWN}}}
studies:
  good: {{problem: lshape, tol: 0.5, gamma: [1, 2, 3]}}
  faulty: {{problem: bad, tol: 0.03, max_elements: 100000}}
"""
# Python imports this in every job. It notes each run that is computed, and kills the third.
SPY = """
import os, sys
if "run_avem" in sys.orig_argv and "avem_study.jobs" in sys.orig_argv:
    from avem import toolkit
    run_case = toolkit.run_case

    def spy(*arguments):
        with open("computed", "a+") as notes:
            print(os.path.basename(os.path.dirname(sys.argv[2])), file=notes)
            notes.seek(0)
            if len(notes.readlines()) == 3:
                os.kill(os.getpid(), 9)
        return run_case(*arguments)

    toolkit.run_case = spy
"""


def troubled(tmp_path):
    project = Project(tmp_path / "My Projects {1}", CONFIG)
    project.move_environment(tmp_path / "my env")
    project.write("spy/sitecustomize.py", SPY)
    project.environment["PYTHONPATH"] = str(project.folder / "spy")
    project.cores = 16
    return project
