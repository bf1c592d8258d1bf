rows: &side 4
cols: *side
units:
  first: &unit
    source: "int first(int a, int b) { return a > b ? a - b : b - a; }"
    stages: 3
    interval: 2
  second:
    <<: *unit
    source: "int second(int a) { return a * a + 1; }"
