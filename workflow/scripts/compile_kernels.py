from avem_study.jobs.log import logged, say
from avem.compiling import compile_kernels, is_compiled

everything = snakemake.params.everything
if not is_compiled(everything):
    what = "the higher orders, rtol and quantities" if everything else "the solver"
    say(f"avem: compiling {what}. This can take a minute, and is needed only once.")
with logged(snakemake):
    compile_kernels(everything)
