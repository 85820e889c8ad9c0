from avem_study.jobs.log import logged
from avem.jobs import check_problem
from avem.support.messages import within
from avem_study.planning.outputs import read_plan

with logged(snakemake):
    for place, keys, max_elements in read_plan(snakemake.input.plan)["problems"]:
        with within(place):
            check_problem(keys, max_elements)
