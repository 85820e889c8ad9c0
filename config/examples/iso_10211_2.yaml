# ISO 10211, case 2: a roof section with an aluminium profile, between air at 20 °C below and 0 °C above.
# The standard gives a heat flow of 9.5 W/m.
problem:
  define: {mm: 0.001}
  mesh:
    shapes:
      - {rectangle: [0, 500*mm, 0, 47.5*mm], region: insulation}
      - {rectangle: [0, 500*mm, 41.5*mm, 47.5*mm], region: concrete}
      - {rectangle: [0, 15*mm, 36.5*mm, 41.5*mm], region: wood}
      - {rectangle: [0, 500*mm, 0, 1.5*mm], region: aluminium}
      - {rectangle: [0, 1.5*mm, 0, 36.5*mm], region: aluminium}
      - {rectangle: [0, 15*mm, 35*mm, 36.5*mm], region: aluminium}
    boundaries:
      inside: {segment: [[0, 0], [500*mm, 0]]}
      outside: {segment: [[0, 47.5*mm], [500*mm, 47.5*mm]]}
  A: {insulation: 0.029, concrete: 1.15, wood: 0.12, aluminium: 230}
  boundary:
    inside: {robin: {alpha: 1/0.11, g: 20/0.11}}
    outside: {robin: {alpha: 1/0.06, g: 0}}
    default: {neumann: 0}
  quantities:
    T_A: {value: [0, 47.5*mm]}
    T_B: {value: [500*mm, 47.5*mm]}
    T_C: {value: [0, 41.5*mm]}
    T_D: {value: [15*mm, 41.5*mm]}
    T_E: {value: [500*mm, 41.5*mm]}
    T_F: {value: [0, 36.5*mm]}
    T_G: {value: [15*mm, 36.5*mm]}
    T_H: {value: [0, 0]}
    T_I: {value: [500*mm, 0]}
    heat: {flux: inside}
rtol: 5e-4
