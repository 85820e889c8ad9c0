# NAFEMS T4: a plate held at 100 °C along its bottom, insulated on the left, and cooled by air at 0 °C elsewhere.
# Published: 18.25 °C at (0.6, 0.2).
problem:
  mesh:
    shapes:
      - {rectangle: [0, 0.6, 0, 1]}
    boundaries:
      bottom: {segment: [[0, 0], [0.6, 0]]}
      right: {segment: [[0.6, 0], [0.6, 1]]}
      top: {segment: [[0, 1], [0.6, 1]]}
      left: {segment: [[0, 0], [0, 1]]}
  A: 52
  boundary:
    bottom: {dirichlet: 100}
    left: {neumann: 0}
    default: {robin: {alpha: 750, g: 0}}
  quantities:
    probe: {value: [0.6, 0.2]}
    heat: {flux: bottom}
rtol: 1e-3
