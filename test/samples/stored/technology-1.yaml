version: 1
leakage:
  perMm2: { value: 0.2, basis: synthesised, source: "a library at 25 C" }
energy:
  floatAdd: 0.5
