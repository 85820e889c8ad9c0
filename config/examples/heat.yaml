# A wall of steel and foam: held at 80 degrees on the left, heated inside the foam, and cooled by air on the right.
problem:
  mesh: {file: two_materials.msh}
  A: {steel: 50, foam: 0.5}
  f: {steel: 0, foam: 2000*exp(-60*((x - 1.5)^2 + (y - 0.6)^2))}
  boundary:
    hot: {dirichlet: 80}
    walls: {neumann: 0}
    cold: {robin: {alpha: 5, g: 100}} # air at g/alpha = 20 degrees
  quantities:
    heat: {flux: cold}
rtol: 1e-3
