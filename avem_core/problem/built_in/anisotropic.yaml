# A tensor with eigenvalues 1 and 0.1 whose axes turn by a right angle across the square. Suits tol: 0.03125.
mesh: {domain: square, h: 0.125}
define:
  angle: pi*(x + y)/4
  xx: cos(angle)^2 + 0.1*sin(angle)^2
  xy: 0.9*sin(angle)*cos(angle)
  yy: sin(angle)^2 + 0.1*cos(angle)^2
A: [[xx, xy], [xy, yy]]
exact: sin(pi*x) * sin(pi*y)
