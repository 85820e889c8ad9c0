# A study that uses each library: a drawing, a mesh file, a sample, tables, figures and pages.
problems:
  ring:
    mesh: {shapes: [{circle: [0, 0, 1]}, {circle: [0, 0, 0.5], hole: true}]}
    define: {a: 1}
    A: a
    f: 1
  wall: {mesh: {file: config/examples/two_materials.msh}, f: 1}
tol: 0.25
studies:
  grid: {problem: [ring, wall], solver: [multigrid, direct]}
  drawn: {problem: ring, sample: {size: 4, define: {a: {uniform: [1, 2]}}}}
