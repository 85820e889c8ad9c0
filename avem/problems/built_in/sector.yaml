# The singularity at the tip of a sector of the unit disk. Suits tol: 0.03125.
mesh: {domain: sector, angle: angle, h: 0.125}
define:
  angle: 7*pi/4
  # phi, but with its jump in the middle of what is cut away, where rounding cannot reach it
  turn: angle/2 + atan2(y*cos(angle/2) - x*sin(angle/2), x*cos(angle/2) + y*sin(angle/2))
exact: r^(pi/angle) * sin(pi*turn/angle)
f: 0
